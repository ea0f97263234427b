"""HTML pages from the package's templates."""

import functools

import jinja2


@functools.cache
def _environment(package: str) -> jinja2.Environment:
    packages = (package, "biscef_plots.figures.saving")
    return jinja2.Environment(
        loader=jinja2.ChoiceLoader(list(map(jinja2.PackageLoader, packages))),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )


def render_page(
    template: str, package: str = "biscef_plots.figures.saving", /, **values: object
) -> str:
    """Return a page from a package's `templates` folder, with every value escaped."""
    return _environment(package).get_template(template).render(values)
