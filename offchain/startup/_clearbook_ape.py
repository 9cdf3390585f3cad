"""Shows Ape the plugin that Clearbook carries. clearbook_ape.pth imports this as Python starts, so it loads nothing.

Ape takes as plugins only distributions whose names begin with "ape-", and a wheel holds one distribution. So this
lists a second, and only in a process that has loaded Ape: pip and uv never see a package that they cannot install.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from importlib.metadata import Distribution, DistributionFinder
    from os import PathLike


class PluginFinder:
    def find_spec(self, *_: object) -> None:
        """It finds no modules."""

    def find_distributions(self, context: "DistributionFinder.Context") -> "list[Distribution]":
        if "ape" not in sys.modules or context.name not in (None, "ape-clearbook", "ape_clearbook"):
            return []
        from importlib.metadata import Distribution, version
        from pathlib import Path

        files = {
            "METADATA": f"Metadata-Version: 2.1\nName: ape-clearbook\nVersion: {version('clearbook')}\n",
            "top_level.txt": "ape_clearbook\n",
        }

        class Plugin(Distribution):
            def read_text(self, filename: str) -> str | None:
                return files.get(filename)

            def locate_file(self, path: "str | PathLike[str]") -> Path:
                return Path(__file__).parent / path

        return [Plugin()]


sys.meta_path.append(PluginFinder())
