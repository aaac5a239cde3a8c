import subprocess
import sys

PROGRAM = """
import sys, numpy
from pasa_cli.deferred import defer_numpy_tools
defer_numpy_tools()
import scipy.sparse
assert "numpy.f2py.crackfortran" not in sys.modules
numpy.testing.assert_allclose(scipy.sparse.identity(2).toarray(), numpy.eye(2))
from numpy.f2py import get_include
"""


def test_numpys_tools_wait_until_they_are_used():
    subprocess.run([sys.executable, "-c", PROGRAM], check=True)
