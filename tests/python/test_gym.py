"""The Gymnasium environment."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from mecsyco.gym import Environment
from running import swing

import mecsyco


def mass_settings(examples, **changes):
    return {
        "target": examples / "mass.fmu",
        "actions": {"xOther": (-1, 1)},
        "observations": {"x": (-10, 10), "v": (-20, 20)},
        "step_size": 0.1,
        "reward": lambda values: -(values["x"] ** 2),
        "stop_time": 0.7,
        "tolerance": 1e-9,
        **changes,
    }


@pytest.mark.filterwarnings("error")
def test_gymnasiums_checker_passes(examples):
    settings = mass_settings(examples, start_values=lambda random: {"s": random.uniform(-1, 1)})
    gymnasium.register("Mass-v0", entry_point=Environment, kwargs=settings)
    check_env(gymnasium.make("Mass-v0").unwrapped)


@pytest.mark.filterwarnings("error")
def test_the_checker_passes_with_switches_as_actions():
    building = mecsyco.load("example:building")
    observations = {"T1": (250, 320), "R1Pow": (0, 1000)}
    env = Environment(
        building,
        actions=["blackout1", "blackout2"],
        observations=observations,
        step_size=600,
        reward=lambda _: 0,
    )
    assert env.action_space == gymnasium.spaces.MultiBinary(2)
    check_env(env, skip_render_check=True)


def test_an_episode_follows_the_model_to_its_stop_time(examples):
    env = Environment(**mass_settings(examples))
    assert env.reset()[0].tolist() == [0, 0]
    for step in range(1, 8):
        # The action is clipped to 1.
        observation, reward, is_terminated, is_truncated, info = env.step(np.array([3.0]))
        expected = 0.8 * (1 - swing(step / 10))
        assert [observation[0], reward, info["time"]] == pytest.approx(
            [expected, -(expected**2), step / 10], abs=1e-7
        )
        assert (is_terminated, is_truncated) == (False, step == 7)
    with pytest.raises(mecsyco.InputError, match="reset"):
        env.step(np.array([0.0]))
    assert env.reset(options={"start_values": {"s": 2}})[0].tolist() == [2, 0]


def test_a_condition_terminates_an_episode_and_mistakes_are_named(examples):
    env = Environment(**mass_settings(examples, terminated=lambda values: values["x"] > 0.05))
    env.reset()
    assert [env.step([1])[2] for _ in range(2)] == [False, True]
    with pytest.raises(mecsyco.InputError, match="1 numbers, not 2"):
        env.step([1, 2])
    for change, words in [
        ({"actions": ["x"]}, "cannot be an action"),
        ({"observations": ["y"]}, "no variable `y`"),
    ]:
        with pytest.raises(mecsyco.InputError, match=words):
            Environment(**mass_settings(examples, **change))
