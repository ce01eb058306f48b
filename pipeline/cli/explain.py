"""`twinstock explain`: an item's page of the report, in the terminal."""

from pathlib import Path

import click

from pipeline.cli import options as shared
from pipeline.cli.progress import printable
from pipeline.core.errors import TwinstockError


@click.command()
@click.argument("sku")
@shared.out_option
@click.option("--location", metavar="NAME", help="Which one, if the code has several.")
@click.option(
    "--image", type=shared.PATH, metavar="FILE", help="Save the charts as .png, .svg or .pdf."
)
def command(sku: str, out: Path, location: str | None, image: Path | None) -> None:
    """Why an item's level is what it is.

    \b
      twinstock explain 85123A --out out --image 85123A.png
    """
    from pipeline.cli.explain_text import one_line, page_lines
    from pipeline.report.lookup import explanation

    try:
        item = explanation(out, sku, location)
    except TwinstockError as error:
        raise TwinstockError(printable(str(error))) from None
    title = f"{one_line(item.title)}  (as of {item.as_of})"
    if image is not None:
        from pipeline.report.image import save_image

        verdict = next(part["text"] for part in item.page[0]["blocks"] if part["kind"] == "verdict")
        save_image(item, f"{title}\n{verdict}", image)
    click.echo("\n".join([click.style(title, bold=True), *page_lines(item.page)]))
    if image is not None:
        click.echo(f"\nCharts: {printable(str(image))}")
