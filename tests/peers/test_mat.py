"""Our MAT files in DyMat, which reads the results of Dymola and OpenModelica."""

import DyMat
import numpy as np
import pytest
from support import mecsyco, simulate


@pytest.mark.parametrize("example", ["bouncing-ball", "smart-heating"])
def test_dymat_reads_the_numbers_of_the_csv_file(tmp_path, example):
    arguments = [f"example:{example}", "--record-events"]
    expected = simulate(*arguments)
    mecsyco("simulate", *arguments, "--output-file", tmp_path / "result.mat")

    result = DyMat.DyMatFile(str(tmp_path / "result.mat"))
    times = expected.pop("time")
    assert list(result.names()) == list(expected) != []
    for name, values in expected.items():
        np.testing.assert_array_equal(result.data(name), values)
        np.testing.assert_array_equal(result.abscissa(name, valuesOnly=True), times)


def test_a_description_ends_in_its_unit(tmp_path):
    mecsyco("simulate", "example:bouncing-ball", "--output-file", tmp_path / "ball.mat")
    result = DyMat.DyMatFile(str(tmp_path / "ball.mat"))
    units = {result.description(name).split()[-1] for name in result.names()}
    assert {"[m]", "[m/s]"} <= units
