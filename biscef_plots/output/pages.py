"""HTML pages from the package's templates."""

import functools

import jinja2


@functools.cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("biscef_plots.output"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )


def render_page(template: str, **values: object) -> str:
    """A page, with every value escaped."""
    return _environment().get_template(template).render(values)
