"""Each idea of Kwon and Lee, and each of our departures, at the shipped settings."""

import cv2
import numpy as np
import pytest

from mot import boxes
from mot.single.ensembles.vts.chains import judge_states
from mot.single.ensembles.vts.memory import EDGES
from mot.single.ensembles.vts.proposals import edge_cuts, harmonic_means, sparse_components
from mot.single.ensembles.vts.tracker import SamplerSettings, SamplerTracker
from mot.vision.frame import Frame
from tests.single.scenes import FIRST_BOX, TARGET, clip, follow, path, picture, shifted, texture

OTHER_LOOK = texture(5, 64, 80, (0, 0, 110), (70, 160, 256), 8)


@pytest.fixture
def tracker():
    started = SamplerTracker()
    started.start(picture(FIRST_BOX), FIRST_BOX)
    return started


@pytest.fixture
def sets(tracker):
    return tracker.ingredients


def show(tracker, images):
    """Into the memory alone, with no sampling."""
    for image in images:
        tracker.memory.add(tracker._describe(tracker.shot_window, Frame(image)))


def distances_at_start(tracker, image):
    samplers = tracker._samplers(Frame(image))
    return judge_states(samplers, samplers.start[None], np.flatnonzero(samplers.trackers[:, -1] == 0))[0]


def test_sparse_components_group_templates_that_go_together():
    generator = np.random.default_rng(0)
    templates = generator.standard_normal((2, 200))[[0, 1, 0, 0, 1]] + generator.normal(0, 0.1, (5, 200))
    strong, weak = np.abs(sparse_components(templates, 2, 3)) > 0.3
    assert (np.flatnonzero(strong).tolist(), np.flatnonzero(weak).tolist()) == ([0, 2, 3], [1, 4])


def test_harmonic_means_find_clusters_from_a_poor_start():
    points = np.repeat([[1.0, 1], [9, 4]], [30, 10], axis=0) + np.random.default_rng(0).normal(0, 0.2, (40, 2))
    centres, shares = harmonic_means(points, np.array([[0.0, 0], [4, 0]]))
    np.testing.assert_allclose(centres, [[1, 1], [9, 4]], atol=0.3)
    np.testing.assert_allclose(shares, [0.75, 0.25], atol=0.05)


def test_fragments_are_cut_at_strong_edges_but_never_thin():
    edges = np.zeros((20, 8))
    edges[[1, 6, 7, 14]] = [[9], [5], [4], [3]]
    assert edge_cuts(edges, 3) == [6, 14]


@pytest.mark.parametrize("sampling", [True, False])
def test_each_set_of_ingredients_grows_and_shrinks_only_when_sampled(sampling):
    tracker, sizes = SamplerTracker(0, SamplerSettings(sample_trackers=sampling, samples=100)), []
    tracker.start(picture(FIRST_BOX), FIRST_BOX)
    for index, box in enumerate(path(120, step=(0.5, 0))):
        tracker.track(picture(box, cv2.blur(TARGET, (1 + index % 7 * 2,) * 2)))
        sets = tracker.ingredients
        sizes.append([len(sets.appearances), len(sets.motions), len(sets.state_types), len(sets.observations)])
    changes = np.diff(sizes, axis=0)
    assert [*(changes > 0).any(axis=0), *(changes < 0).any(axis=0)] == [sampling] * 8
    assert (np.max(sizes, axis=0) <= [4, 3, 2, 2]).all()


def test_a_member_that_explains_new_cases_joins_and_a_redundant_one_leaves(sets):
    def costs_of(members):
        return np.abs(np.array(members)[:, None] - [0, 10]) + 1.0

    members = [0]
    sets._step(members, 2, lambda: 10, costs_of)
    assert sorted(members) == [0, 10]
    for _ in range(20):
        sets._step(members, 2, lambda: 10, costs_of)
        assert sorted(members) == [0, 10]
    sizes = []
    for _ in range(200):
        sets._step(members, 2, lambda: 10, lambda members: np.ones((len(members), 2)))
        sizes.append(len(members))
    assert np.mean(sizes) < 1.3


def test_the_first_member_stays_though_another_explains_every_case_better(sets):
    members = [0]
    for _ in range(50):
        sets._step(members, 2, lambda: 10, lambda members: np.abs(np.array(members)[:, None] - [9, 10]) + 1.0)
        assert members == [0, 10]


def test_state_types_cost_less_when_they_fence_off_what_changes(sets):
    rows = sets.memory.shape[0]
    sets.memory.recent[:, :4] += sets.generator.normal(0, 0.2, sets.memory.recent[:, :4].shape)
    fenced, whole = sets._state_type_costs([sets._padded([rows - 4]), sets._padded([])])
    assert (fenced < 0.8 * whole).all()


def test_state_types_are_cut_where_the_target_has_edges(tracker, sets):
    banded = np.full_like(TARGET, 30)
    banded[30:] = 230
    show(tracker, [picture(FIRST_BOX, banded)])
    halves = [cuts for cuts in (np.unique(sets._new_state_type()) for _ in range(20)) if len(cuts) == 3]
    assert halves
    assert all(abs(cuts[1] - 30 / 80 * sets.memory.shape[0]) <= 1 for cuts in halves)


def test_smoothing_costs_less_on_a_noisy_target(tracker, sets):
    noisy = (picture(FIRST_BOX) + sets.generator.normal(0, 25, (5, 150, 200, 3))).clip(0, 255).astype(np.uint8)
    show(tracker, noisy)
    sharp, smooth = sets._observation_costs([np.zeros(2), np.full(2, 0.5)])
    assert (smooth < 0.95 * sharp).all()


def test_observations_cost_more_when_the_background_is_like_the_target(sets):
    sets.memory.recent += sets.generator.normal(0, 0.02, sets.memory.recent.shape)
    distinct = sets._observation_costs(sets.observations)
    sets.memory.backgrounds = sets.memory.recent[:4]
    assert (sets._observation_costs(sets.observations) > 2 * distinct).all()


def test_appearances_cost_less_when_they_fit_recent_frames(tracker, sets):
    show(tracker, [picture(FIRST_BOX, OTHER_LOOK)] * 20)
    first, latest = np.zeros((2, *sets.appearances[0].shape))
    first[0] = latest[-1] = 1
    old, new = sets._appearance_costs([first, latest])
    assert (new < 0.8 * old).all()


def test_new_appearances_are_sparse_and_differ_but_all_keep_every_feature(tracker, sets):
    show(tracker, [picture(FIRST_BOX, OTHER_LOOK)] * 20)
    proposed = [sets._new_appearance() for _ in range(12)]
    assert max(map(np.count_nonzero, proposed)) == 6
    assert len({loadings.tobytes() for loadings in proposed}) > 2
    assert sets.models(proposed)[1][:, EDGES].min() > 0.2


def test_motions_cost_less_when_they_are_like_recent_velocities(sets):
    sets.velocities.extend([np.tile([3.0, 0.3, 0.01], (8, 1))] * 5)
    across, down, growing = sets._motion_costs(np.array([[3, 0.5, 0.01], [0.5, 3, 0.01], [3, 0.5, 0.05]]))
    assert (across < down).all()
    assert (across < growing).all()


def test_new_motions_are_clusters_of_velocities_in_position_and_scale(sets):
    clusters = np.array([[3.0, 0.5, 0.01], [0.5, 1.0, 0.04]])
    sets.velocities.extend([clusters.repeat(4, axis=0)] * 5)
    proposed = np.array([sets._new_motion() for _ in range(20)])
    assert all(np.isclose(proposed, cluster, rtol=0.05).all(axis=1).any() for cluster in clusters)


def test_velocities_are_the_accepted_steps_of_every_chain(tracker, sets):
    start = np.array([10.0, 10, 1])
    steps = np.array([[[1, 0, 0.01], [0, 0, 0]], [[0, 0, 0], [0, -2, 0]], [[1, 0, 0.01], [0, 0, 0]]])
    tracker._note_velocities(start + steps.cumsum(axis=0), start)
    assert np.unique(sets.velocities[-1].round(6), axis=0).tolist() == [[0, 2, 0], [1, 0, 0.01]]


def test_each_combination_has_a_chain_that_steps_by_its_own_motion(tracker, sets):
    sets.motions = [np.array([0.3, 2, 0.01]), np.array([2, 0.3, 0.04])]
    sets.observations.append(np.full(2, 0.5))
    trackers = tracker._samplers(Frame(picture(FIRST_BOX))).trackers
    assert len(np.unique(trackers, axis=0)) == 4
    late_steps = tracker._chances(trackers).steps[-150:]
    np.testing.assert_allclose(late_steps.std(axis=0), np.array(sets.motions)[trackers[:, -1]], rtol=0.25)


def test_a_leap_is_found_after_the_motions_have_narrowed(tracker, sets):
    sets.motions = [np.array(sets.settings.least_motion)]
    far = shifted(FIRST_BOX, 36, 10)
    assert boxes.iou(tracker.track(picture(far)), far) > 0.8


def test_of_two_equal_looks_the_nearer_is_likelier(tracker):
    samplers = tracker._samplers(Frame(np.full_like(picture(), 120)))
    states = samplers.start + np.array([[0, 0, 0], [14, 0, 0], [0, 0, 0.1]])
    here, far, grown = judge_states(samplers, states, np.array([0]))[:, 0]
    assert min(far, grown) > here + 0.1


def test_flat_ground_is_no_nearer_than_a_changed_target(tracker):
    flat, changed = np.full_like(picture(), 120), picture(FIRST_BOX, OTHER_LOOK)
    assert distances_at_start(tracker, flat) > 1.1 * distances_at_start(tracker, changed)
    assert np.abs(tracker._describe(tracker.window, Frame(flat))).max() < 1e-4


def test_smoothing_does_not_bring_the_background_nearer(tracker, sets):
    sets.observations.append(np.full(2, sets.settings.greatest_variance**0.5))
    sharp, smooth = distances_at_start(tracker, picture())
    assert smooth != sharp
    assert smooth > 0.95 * sharp


def test_the_trackers_together_choose_among_their_best_states(tracker):
    samplers = tracker._samplers(Frame(picture(FIRST_BOX)))
    finalists = samplers.start + np.array([[[4.0, 0, 0], [0, 0, 0]]])
    state, _ = tracker._best_state(samplers, finalists, np.array([[0.0, 0.5]]))
    np.testing.assert_array_equal(state, samplers.start)


def test_a_state_that_one_tracker_rejects_loses_to_one_that_all_accept(tracker, sets, monkeypatch):
    sets.observations.append(np.full(2, 0.5))
    samplers = tracker._samplers(Frame(picture(FIRST_BOX)))
    finalists = samplers.start + np.array([[[4.0, 0, 0], [0, 0, 0]]])
    verdicts = np.array([[0.1, 0.7], [0.5, 0.5]])
    monkeypatch.setattr("mot.single.ensembles.vts.tracker.judge_states", lambda *_: verdicts)
    np.testing.assert_array_equal(tracker._best_state(samplers, finalists, np.zeros((1, 2)))[0], samplers.start)


def test_a_new_look_is_learned_and_the_first_is_kept(tracker):
    first, changed = tracker.memory.gallery[0].copy(), picture(FIRST_BOX, OTHER_LOOK)
    before = distances_at_start(tracker, changed)
    show(tracker, [changed] * 40)
    assert distances_at_start(tracker, changed) < 0.7 * before
    np.testing.assert_array_equal(tracker.memory.gallery[0], first)


@pytest.mark.parametrize("growth", [0.99, 1.01])
def test_size_follows_the_target(growth, tracker):
    truth = path(30, growth=growth)
    np.testing.assert_allclose(boxes.sizes(follow(tracker, clip(truth))[-1]), boxes.sizes(truth[-1]), rtol=0.1)


def test_new_observations_smooth_each_axis_by_its_own_amount(sets):
    deviations = np.array([sets._new_observation() for _ in range(30)])
    assert np.ptp(deviations[:, 0] - deviations[:, 1]) > 0.4


def test_motions_follow_the_chains_without_collapsing(tracker, sets):
    follow(tracker, clip(path(8, step=(12, 0))))
    velocities = np.concatenate(tracker.ingredients.velocities)
    assert len(velocities) > 100
    assert (velocities.mean(axis=0) > sets.settings.least_motion).all()
