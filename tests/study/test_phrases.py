import pytest

from romkit.study.phrases import percent_or_times


@pytest.mark.parametrize(
    ("share", "alone", "in_a_sentence"),
    [
        (0.031, "3.1%", "3.1% of its change"),
        (2.5, "250%", "250% of its change"),
        (10.0, "10 times", "10 times its change"),
        (1248.16, "1200 times", "1200 times its change"),
    ],
)
def test_a_share_reads_as_a_multiple_from_tenfold_on(share, alone, in_a_sentence):
    assert percent_or_times(share) == alone
    assert percent_or_times(share, of="its change") == in_a_sentence
