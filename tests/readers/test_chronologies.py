import numpy as np
import pandas as pd
import pytest

from zanicc_lite.errors import InputError
from zanicc_lite.readers.cores import read_core

CORE = "Depth (cm),Pinus\n10,5\n20,6\n30,7\n40,8\n"
ENSEMBLE = np.array([[100, 1250, 2100, 3300], [150, 1100, 2400, 3100], [125, 1300, 2200, 3250]])
FRAME = pd.DataFrame(ENSEMBLE, columns=["Pos10", "Pos20", "Pos30", "Pos40"], index=[1, 2, 3])
BY_DEPTH = pd.DataFrame(ENSEMBLE.T, index=pd.Index([10, 20, 30, 40], name="depth"))


@pytest.fixture
def dated(write):
    return lambda text, **options: read_core(write(CORE), ages=write(text, "ages.txt"), **options)


@pytest.mark.parametrize(
    "text",
    [
        "100\r1250\r2200\r3300",
        "100 1250 2200 3300",
        "AD 1850\nAD 700\n251 BC\n3300 cal BP\n",
        "Age (ka)\n0,1\n1,25\n2,2\n3,3\n",
        "Year CE\n1850\n700\n-250\n-1350\n",
        '"","x"\n"1",100\n"2",1250\n"3",2200\n"4",3300',
        "depth\tmin\tmax\tmedian\tmean\n10\t1\t2\t100\t3\n20\t1\t2\t1250\t3\n"
        "30\t1\t2\t2200\t3\n40\t1\t2\t3300\t3",
        "Depth (m),age\n0.1,100\n0.2,1250\n0.25,1650\n0.5,4400",
    ],
)
def test_one_age_for_each_sample(dated, text):
    core = dated(text)
    assert core.age == pytest.approx([100, 1250, 2200, 3300])
    assert core.chronologies is None


@pytest.mark.parametrize(
    "text",
    [
        (FRAME / 1000).to_csv(sep=" ", header=False, index=False),
        FRAME.T.to_csv(header=False, index=False),
        FRAME.to_csv(),
        FRAME.T.to_csv(),
        FRAME.to_csv(sep=" ", index_label=False),
        pd.DataFrame(ENSEMBLE).to_csv(index=False),
        BY_DEPTH.to_csv(),
        BY_DEPTH.to_csv(header=False),
        BY_DEPTH.add_prefix("run").T.to_csv(index_label="depth"),
    ],
)
def test_an_ensemble_in_any_layout(dated, text):
    core = dated(text)
    assert np.array_equal(core.chronologies, ENSEMBLE)
    assert core.age.tolist() == [125, 1250, 2200, 3250]


@pytest.mark.parametrize("prefix", ["", "X", "V"])
def test_the_fiftieth_member_is_no_median(dated, prefix):
    members = BY_DEPTH[[0, 1, 2] * 20].set_axis(range(1, 61), axis=1).add_prefix(prefix)
    assert dated(members.to_csv()).chronologies.shape == (60, 4)


def test_a_square_ensemble_runs_the_way_its_ages_rise(dated):
    square = pd.DataFrame(ENSEMBLE[[0, 1, 2, 0]])
    for frame in (square, square.T):
        assert np.array_equal(dated(frame.to_csv(header=False, index=False)).chronologies, square)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("100\n200\n300", "4 samples, but 3 rows"),
        ("100\n2OO\n300\n400", "row 2.*'2OO' is not a number"),
        ("400\n300\n200\n100", "reversed"),
        (
            "10 22 30 40\n11 31 21 41\n12 22 32 42",
            "chronology 2, sample 3 is younger than sample 2",
        ),
        ("depth,age\n50,100\n90,300", "miss every sample"),
    ],
)
def test_ages_that_do_not_fit_are_refused(dated, text, message):
    with pytest.raises(InputError, match=r"ages\.txt.*" + message):
        dated(text)
