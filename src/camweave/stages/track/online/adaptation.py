"""Learns the scene's noise, speeds and distances of embeddings from the online tracks."""

import math

from camweave.core.records import Floats
from camweave.estimation import similarity
from camweave.estimation.compiled import Record, Records, inner
from camweave.stages.track.model import motion
from camweave.stages.track.model.motion import VALUE, VELOCITY


@inner
def learn_motion(track: Record, rectangle: Record, scene: Record) -> None:
    """Learn from a predicted track and the rectangle that it is about to take."""
    if rectangle.time - track.last.time > 1.5 * scene.interval:  # it missed a frame
        return
    rate = _rate(scene)
    _learn_noise(track.state, rectangle, rate, scene)
    _learn_random_walk(track, rectangle, rate, scene)
    _learn_jumps(track, rectangle, scene)
    _learn_speed(track.state, rectangle.length, rate, scene)
    _learn_process_noise(track, rectangle, rate, scene)
    excess = motion.cost(track.state, rectangle, scene) - scene.usual_cost
    scene.usual_cost += 2 * rate * min(excess, scene.adaptation.max_excess_cost)
    scene.samples += 1


@inner
def learn_distances(
    running: Floats, rectangles: Records, embeddings: Floats, own: int, scene: Record
) -> None:
    """Compare a track's embedding with its own box's, and with the frame's next sure box's."""
    for step in range(len(rectangles)):
        column = (own + step) % len(rectangles)
        rectangle = rectangles[column]
        if rectangle.score <= 0 or rectangle.visibility < scene.adaptation.min_visibility:
            continue
        distance = similarity.distance(running, embeddings[column])
        if distance >= 0 and step == 0:
            scene.same_distance += _rate(scene) * (distance - scene.same_distance)
        elif distance >= 0:
            scene.different_distance += _rate(scene) * (distance - scene.different_distance)
            return


@inner
def _rate(scene: Record) -> float:
    tuning = scene.adaptation
    return float(max(1 / (scene.samples + tuning.prior_samples), tuning.min_rate))


@inner
def _normalised_error(state: Record, axis: int, rectangle: Record, scene: Record) -> float:
    spread = motion.variance(state, axis) + motion.measurement_noise(state, axis, rectangle, scene)
    return motion.squared_error(state, axis, rectangle) / spread


@inner
def _learn_noise(state: Record, rectangle: Record, rate: float, scene: Record) -> None:
    """Step towards the noise at which half of the normalised errors are as large as expected."""
    tuning = scene.adaptation
    for axis in range(4):
        large = _normalised_error(state, axis, rectangle, scene) > tuning.median_error
        noise = scene.noise[axis] * math.exp(2 * rate if large else -2 * rate)
        scene.noise[axis] = min(max(noise, tuning.min_noise[axis]), tuning.max_noise[axis])


@inner
def _learn_random_walk(track: Record, rectangle: Record, rate: float, scene: Record) -> None:
    """Errors that keep their sign mean that the filter lags, and so that boxes wander more."""
    tuning = scene.adaptation
    for axis in range(4):
        error = rectangle.pose[axis] - track.state.mean[axis, VALUE]
        lag = (error * track.errors[axis] > 0) - tuning.same_sign
        walk = scene.random_walk[axis] * math.exp(tuning.random_walk_rate * rate * lag)
        least, most = tuning.random_walk[axis], tuning.max_random_walk[axis]
        scene.random_walk[axis], track.errors[axis] = min(max(walk, least), most), error


@inner
def _learn_jumps(track: Record, rectangle: Record, scene: Record) -> None:
    """Learn how many jumps in size last: few where people walk upright, most seen from above."""
    tuning = scene.adaptation
    for side in range(2):
        jump, size = track.jumps[side], rectangle.pose[side + 2]
        if rectangle.time - jump[0] >= tuning.jump_seconds:
            lasted = abs(size - jump[2]) < abs(size - jump[1])
            sample = (lasted - tuning.jump_chance) / (1 - tuning.jump_chance)
            scene.jumps[side] += 1
            rate = max(1 / (scene.jumps[side] + tuning.prior_jumps), tuning.min_rate)
            scene.lasting[side] += rate * (sample - scene.lasting[side])
            jump[0] = math.nan
        jumped = _normalised_error(track.state, side + 2, rectangle, scene) > scene.motion.jump
        if jumped and math.isnan(jump[0]):
            jump[0], jump[1], jump[2] = rectangle.time, track.state.mean[side + 2, VALUE], size


@inner
def _learn_speed(state: Record, height: float, rate: float, scene: Record) -> None:
    """Learn how fast walkers cross the picture, descend it, widen and grow."""
    speed = math.hypot(state.mean[0, VELOCITY], state.mean[1, VELOCITY])
    if speed < scene.adaptation.walking_speed * height:
        return
    for axis in range(4):
        squared = state.mean[axis, VELOCITY] ** 2 + state.covariance[axis, VELOCITY, VELOCITY] / 2
        mean = (1 - rate) * scene.speed[axis] ** 2 + rate * squared / (
            height**2 if axis < 2 else 1.0
        )
        scene.speed[axis] = max(math.sqrt(mean), scene.adaptation.min_speed[axis])


@inner
def _learn_process_noise(track: Record, rectangle: Record, rate: float, scene: Record) -> None:
    """Learn how sharply people manoeuvre, from the changes in their velocity."""
    tuning, seconds = scene.adaptation, rectangle.time - track.earlier_time
    if seconds < tuning.manoeuvre_seconds:
        return
    across, down = track.state.mean[0, VELOCITY], track.state.mean[1, VELOCITY]
    earlier = track.earlier_velocity
    if seconds < 2 * tuning.manoeuvre_seconds:
        usual = rectangle.length * math.hypot(scene.speed[0], scene.speed[1])
        change = math.hypot(across - earlier[0], down - earlier[1]) / usual
        sample = min(change**2 / seconds, tuning.max_manoeuvre * scene.process_noise)
        rate = min(rate * seconds / scene.interval, tuning.max_manoeuvre_rate)
        noise = scene.process_noise + rate * (sample - scene.process_noise)
        scene.process_noise = min(
            max(noise, tuning.process_noise_range[0]), tuning.process_noise_range[1]
        )
    track.earlier_time, earlier[0], earlier[1] = rectangle.time, across, down
