"""Rewriting the arguments that typer cannot parse: abbreviated options, and `--limits LOW HIGH`.

The original scripts are MakeDataPlots and the two map scripts, which biscef-plots replaces. They
accept any unique prefix of their options, so we do too. Options that the original scripts lack
cannot be abbreviated, and make no prefix ambiguous.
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
    """Return the arguments with each unique prefix of an original option written in full."""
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
    """Return the arguments with the two values of each `--limits` joined into one.

    Typer cannot parse a repeatable option that takes two values.
    """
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
