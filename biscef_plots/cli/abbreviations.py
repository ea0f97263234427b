"""The original scripts accept any unique prefix of their options. Our new options do not count."""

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
