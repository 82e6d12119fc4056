import numpy as np
import pytest

from mot.learning.score.costs import Mistake, Question, Stakes
from mot.learning.score.examples import Examples

STAKES = Stakes(first=2, moved=3, steady=5, clutter=7, second=11, part=13)
USUAL = {"looks": 9, "hits": 2, "travel": 0, "foreground": 0.6, "blob_share": 0, "mistake": Mistake.NOTHING}


def example(label, **cues):
    columns = {name: np.array([value], np.float32) for name, value in (USUAL | cues).items()}
    return Examples(columns, np.array([label]), np.ones(1))


@pytest.mark.parametrize(
    ("label", "cues", "stake"),
    [
        (1, {}, 1),
        (1, {"looks": 1}, 2),
        (1, {"travel": 1}, 3),
        (1, {"travel": 1, "hits": 6}, 15),
        (1, {"travel": 1, "hits": 6, "foreground": np.nan}, 1),
        (1, {"travel": 1, "hits": 6, "blob_share": 1}, 1),
        (1, {"hidden_part": 0.7, "brightness_gap": 0}, 13),
        (1, {"hidden_part": 0, "brightness_gap": 0}, 1),
        (-1, {"foreground": 0}, 7),
        (-1, {"foreground": 0, "travel": 1}, 1),
        (-1, {"mistake": Mistake.PART}, 11),
        (-1, {"mistake": Mistake.PART, "hits": 6}, 1),
        (-1, {"mistake": Mistake.LOOSE}, 1),
    ],
)
def test_each_situation_has_its_stake(label, cues, stake):
    assert STAKES(example(label, **cues)).tolist() == [stake]


def test_only_a_wrong_box_is_weighed_by_its_mistake():
    question = Question(1e-3, 1.0, mistakes={Mistake.LOOSE: 0.25})
    weights = [question.weighed(example(label, mistake=Mistake.LOOSE)).weight[0] for label in (1, -1)]
    assert weights == [1, 0.25]
