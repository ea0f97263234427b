"""Ways to write options that typer does not know.

The original scripts accept any unique prefix of their options. Our new options do not count.
"""

import re
from collections.abc import Sequence

_SHARED = ("--help", "--GPS", "--GLONASS", "--Galileo", "--BeiDou", "--SBAS", "--elevationCutoff")
DATA_OPTIONS = (*_SHARED, "--plot_ts_simple", "--plot_ts_box", "--plot_sky", "--plot_heat_sigPhi")
MAP_OPTIONS = (
    *_SHARED,
    *("--sigmaPhi_1", "--sigmaPhi_2", "--S4_1", "--S4_2", "--CN0_1", "--CN0_2", "--ROTI", "--TEC"),
    *("--minutesPerPlot", "--outputPath", "--outputFilenameBase", "--InterpolateData"),
)


def spelled_out(arguments: Sequence[str], originals: Sequence[str]) -> list[str]:
    """The arguments, with each prefix of just one original option written in full."""
    result = list(arguments)
    for index, argument in enumerate(arguments):
        if argument == "--":
            break
        name, equals, value = argument.partition("=")
        matches = [option for option in originals if option.startswith(name)]
        if name.startswith("--") and len(matches) == 1:
            result[index] = matches[0] + equals + value
    return result


def with_limits_joined(arguments: Sequence[str]) -> list[str]:
    """The arguments with the two values of each --limits as one: typer cannot repeat a pair."""
    result: list[str] = []
    words = iter(arguments)
    for word in words:
        if word == "--":
            return [*result, word, *words]
        name, equals, value = word.partition("=")
        if name == "--limits":
            value = value if equals else next(words, "")
            if len(re.split(r"[\s,:]+", value.strip())) < 2:
                value += f" {next(words, '')}"
            word = f"--limits={value}"
        result.append(word)
    return result
