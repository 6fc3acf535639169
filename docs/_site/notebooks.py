"""Run each notebook in an empty folder, and fail unless it shows what is stored. `--write` stores the new outputs."""

import sys
from difflib import unified_diff
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbclient import NotebookClient

NOTEBOOKS = sorted(Path(__file__).parents[1].glob("tutorials/*.ipynb"))


def shown(notebook: nbformat.NotebookNode) -> list[str]:
    """The text of every output. A chart counts by its size alone, since its pixels differ between machines."""
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    return "".join(output.get("text") or output.data["text/plain"] + "\n" for output in outputs).splitlines()


def execute(notebook: nbformat.NotebookNode) -> None:
    with TemporaryDirectory() as folder:
        client = NotebookClient(notebook, record_timing=False, coalesce_streams=True)
        if sys.platform != "win32":  # talk to the kernel through files in the folder, and open no port
            client.config.KernelManager.update(transport="ipc", ip=str(Path(folder, "kernel")))
        client.execute(cwd=folder)
    notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}


def main() -> None:
    for file in NOTEBOOKS:
        notebook = nbformat.read(file, as_version=4)
        stored = shown(notebook)
        execute(notebook)
        if "--write" in sys.argv:
            nbformat.write(notebook, file)
        elif changes := list(unified_diff(stored, shown(notebook), "stored", "now", lineterm="")):
            sys.exit("\n".join([*changes, f"{file.name} is out of date. Run: make notebooks"]))


if __name__ == "__main__":
    main()
