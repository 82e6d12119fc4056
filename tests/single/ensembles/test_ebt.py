"""Each idea of Wang and Yeung, and each of our departures, at the shipped settings."""

import numpy as np
from scipy import stats

import mot
from mot import boxes
from mot.single.ensembles.fhmm import Fusion, FusionSettings
from tests.single.scenes import FIRST_BOX, FRAMES, TRUTH, Guided, Scripted, follow, near, path, shifted

ASTRAY = path(30, step=(0, -6))


def test_reliability_weights_are_the_densities_of_the_paper():
    fusion = Fusion(FIRST_BOX, 1, np.random.default_rng(0), FusionSettings())
    member, reliabilities = FIRST_BOX + np.array([8, 0, 8, 0]), np.array([0.1, 1, 4, 12], np.float32)
    found = fusion._reliability_weights(reliabilities[None, None], member[None], FIRST_BOX[None])[0, 0]
    expected = (
        stats.norm.pdf(2 * 8 / 32, scale=reliabilities**-0.5)
        * stats.truncexpon.pdf(1 - boxes.iou(member, FIRST_BOX), reliabilities, scale=1 / reliabilities)
        * stats.expon.pdf(reliabilities, scale=1 / 0.1)
    )
    np.testing.assert_allclose(found / found.sum(), expected / expected.sum(), rtol=1e-4)


def test_ebt_leaves_out_the_member_that_drifts_until_feedback_comes():
    stray = Scripted(ASTRAY)
    ensemble = mot.ReliabilityEnsemble([near(0), stray, near(1)])
    assert boxes.iou(follow(ensemble, FRAMES), TRUTH)[-10:].min() > 0.8
    assert ensemble.active.tolist() == [True, False, True]
    assert 10 <= stray.index < 16
    assert ensemble.reliabilities[1] == 0
    ensemble.feedback(FRAMES[-1], TRUTH[-1])
    assert ensemble.active.all()
    assert len(stray.feedbacks) == 1


def test_ebt_falls_back_on_failed_members_when_the_others_die():
    dying = [Scripted([*TRUTH[:20], mot.MemberError("gone")]) for _ in range(2)]
    stray = Scripted(ASTRAY)
    ensemble = mot.ReliabilityEnsemble([*dying, stray])
    follow(ensemble, FRAMES)
    assert ensemble.active.tolist() == [False, False, True]
    assert boxes.iou(stray.restarts[0][1], TRUTH[19]) > 0.8


def test_a_member_that_has_been_wrong_earns_its_reliability_back_only_over_time():
    fusion, everyone = Fusion(FIRST_BOX, 3, np.random.default_rng(0), FusionSettings()), np.ones(3, bool)
    for _ in range(4):
        fusion.step(np.array([FIRST_BOX, FIRST_BOX, shifted(FIRST_BOX, 0, 90)]), everyone)
    shares = []
    for _ in range(8):
        fusion.step(np.tile(FIRST_BOX, (3, 1)), everyone)
        shares.append(fusion.shares()[2])
    assert shares[0] < 0.2 < 0.3 < shares[-1]


def test_the_fusion_keeps_up_with_a_fast_target_that_grows():
    truth = path(7, step=(20, 5), growth=1.08)
    found = follow(mot.ReliabilityEnsemble([Scripted(truth), Scripted(truth + 1)]), FRAMES[:7])
    assert boxes.iou(found, truth).min() > 0.85


def test_a_short_lapse_is_no_failure():
    lapsing = Scripted([shifted(box, 60 * (5 <= index < 10)) for index, box in enumerate(TRUTH)])
    ensemble = mot.ReliabilityEnsemble([near(0), lapsing, near(1)])
    follow(ensemble, FRAMES[:13])
    assert ensemble.active.all()


def test_sc_ebt_puts_every_member_on_the_fused_box_without_teaching_it():
    member = near(1)
    found = follow(mot.SelfCorrectingEnsemble([near(0), member]), FRAMES)
    np.testing.assert_allclose([box for box, learn in member.feedbacks if not learn], found[1:])


def test_sc_ebt_restarts_a_member_that_stays_astray():
    stray = Scripted(path(30, step=(-30, 0)))
    ensemble = mot.SelfCorrectingEnsemble([near(0), stray, near(1)])
    found = follow(ensemble, FRAMES)
    index, restarted = stray.restarts[0]
    assert 10 <= index < 16
    np.testing.assert_allclose(restarted, found[index])
    assert ensemble.active.all()


def test_sc_ebt_does_not_restart_a_member_that_is_merely_the_least_exact():
    rough = Scripted(shifted(TRUTH, 7))
    ensemble = mot.SelfCorrectingEnsemble([near(0), rough, near(1)])
    follow(ensemble, FRAMES)
    assert ensemble.fusion.failed()[1]
    assert rough.restarts == []


def test_sc_ebt_sends_members_ahead_at_the_fused_velocity():
    member = Guided(TRUTH)
    follow(mot.SelfCorrectingEnsemble([member, near(0)]), FRAMES)
    np.testing.assert_allclose(member.hints[-1], TRUTH[-1], atol=0.4)


def test_sc_ebt_does_not_send_members_past_a_target_that_keeps_turning_back():
    truth = np.array([shifted(FIRST_BOX, 14 * abs((index + 6) % 12 - 6)) for index in range(20)])
    member = Guided(truth)
    follow(mot.SelfCorrectingEnsemble([member, Scripted(truth)]), FRAMES[:20])
    assert np.abs(member.hints - truth[1:])[8:].max() < 15
