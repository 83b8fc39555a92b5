"""`hump-advisor schema`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from hump_advisor.cli.common import new_app, print_json
from hump_config.errors import InputError

app = new_app()


@app.command()
def schema(
    name: Annotated[str, typer.Argument(help="asyncapi, settings, or a topic such as advice.")] = "asyncapi",
    out: Annotated[Path | None, typer.Option(help="Write every document into this folder.")] = None,
    _json: Annotated[bool, typer.Option("--json", hidden=True)] = False,
) -> None:
    """Print the AsyncAPI document or one JSON Schema, or write them all."""
    from hump_advisor.runtime.schemas import SCHEMA_NAMES, asyncapi_document, json_schema
    from hump_config.model_errors import unknown

    if name != "asyncapi" and name not in SCHEMA_NAMES:
        raise InputError(unknown("schema", name, ("asyncapi", *SCHEMA_NAMES)))
    if out is None:
        print_json(asyncapi_document() if name == "asyncapi" else json_schema(name))
        return
    documents = {"asyncapi.json": asyncapi_document()}
    documents |= {f"{each}.schema.json": json_schema(each) for each in SCHEMA_NAMES}
    try:
        out.mkdir(parents=True, exist_ok=True)
        for file_name, document in documents.items():
            (out / file_name).write_text(json.dumps(document, indent=2) + "\n", "utf-8")
            print(out / file_name)
    except OSError as error:
        raise InputError(f"{error.filename or out}: cannot be written: {error.strerror}") from None
