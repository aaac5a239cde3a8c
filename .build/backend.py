"""The build: setuptools' back end, with a step that finds the Cython modules and compiles them.

Unlike setuptools' own step, it uses every core, follows changes to .pxd files, and keeps its objects between
editable installs. `make test-checked` sets PASA_CHECKED=1, for a slow build that checks every index.
"""

import gc
import os
import sysconfig
from pathlib import Path

from setuptools import Extension
from setuptools.build_meta import *  # noqa: F403
from setuptools.command.build_ext import build_ext

CHECKED = os.environ.get("PASA_CHECKED") == "1"
TRANSLATED = Path("build/c")
# Cython's memoryviews and other helpers are compiled once, into this module, for all the others.
SHARED = "solver._cython"
# These leave out code that nothing calls. The signatures are for help() and for the check of the stubs.
# A class that must pickle needs a __reduce__, or `# cython: auto_pickle=True` at the top of its file.
LEAN = {"binding": False, "auto_pickle": False, "embedsignature": True, "embedsignature.format": "clinic"}
KERNEL = {"boundscheck": CHECKED, "wraparound": False, "cdivision": True, "initializedcheck": CHECKED}
# By the start of a module's name. The scanners index by what a file says, so they check their bounds, and
# the expression parser works on Python's lists.
DIRECTIVES = {
    "io_formats.json_model.": {},
    "io_formats.": {**KERNEL, "boundscheck": True},
    "solver.": KERNEL,
}
# Pythons differ in the level that they were built with, and debugging symbols only cost time.
# Nothing reads errno or traps, and without them a root is one instruction and a choice needs no branch.
UNIX_FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math"]
# Cython puts this macro on the code that runs once, at import, which is a sixth of all. It helps GCC only.
QUICK_SETUP = ['-DCYTHON_SMALL_CODE=__attribute__((cold,optimize("Og")))', "-Wno-attributes"]
# Most loops run on bare pointers, which Cython cannot check and AddressSanitizer can.
SANITIZER = ["-fsanitize=address"]
CHECKED_FLAGS = ["-O0", "-g1", *SANITIZER, "--param=asan-instrumentation-with-call-threshold=0"]


def modules_matching(patterns: Extension) -> list[Extension]:
    paths = sorted(path for pattern in patterns.sources for path in Path().glob(pattern))
    return [
        Extension(".".join(path.with_suffix("").parts), [path.as_posix()], depends=patterns.depends)
        for path in paths
    ]


def remove_old_translations() -> None:
    """Cython does not notice a change of the directives in this file."""
    changed = Path(__file__).stat().st_mtime
    for path in list(TRANSLATED.rglob("*.c")):
        if path.stat().st_mtime < changed:
            path.unlink()


def remove_orphans(modules: list[Extension]) -> None:
    """A compiled module whose source has gone could still be imported, even in place of a .py file."""
    names = {module.name for module in modules}
    for package in {name.partition(".")[0] for name in names}:
        for path in list(Path(package).rglob("*.so")):
            if ".".join((*path.parent.parts, path.name.partition(".")[0])) not in names:
                path.unlink()


def group_of(module: Extension) -> str:
    return next(prefix for prefix in DIRECTIVES if module.name.startswith(prefix))


class BuildKernels(build_ext):
    def finalize_options(self) -> None:
        found = [module for each in self.distribution.ext_modules for module in modules_matching(each)]
        self.distribution.ext_modules = [Extension(SHARED, [], depends=found[0].depends), *found]
        super().finalize_options()

    def run(self) -> None:
        self.parallel = os.cpu_count() or 1
        if self.editable_mode:
            kept = os.path.join("build", f"editable{sysconfig.get_config_var('EXT_SUFFIX')}")
            self.build_lib, self.build_temp = os.path.join(kept, "lib"), os.path.join(kept, "temp")
            remove_orphans(self.extensions)
        remove_old_translations()
        gc.set_threshold(200_000)  # Cython's syntax trees are large, and leave little garbage to look for
        for prefix, directives in DIRECTIVES.items():
            self.translate([each for each in self.extensions if group_of(each) == prefix], directives)
        super().run()

    def translate(self, modules: list[Extension], directives: dict[str, bool]) -> None:
        from Cython.Build import cythonize

        translated = cythonize(
            modules,
            build_dir=str(TRANSLATED),
            compiler_directives=LEAN | directives,
            shared_utility_qualified_name=SHARED,
            nthreads=self.parallel,
            quiet=True,
        )
        for module, as_c in zip(modules, translated, strict=True):
            module.sources = as_c.sources
            module.extra_compile_args = CHECKED_FLAGS if CHECKED else UNIX_FLAGS + QUICK_SETUP
            module.extra_link_args = SANITIZER if CHECKED else []
