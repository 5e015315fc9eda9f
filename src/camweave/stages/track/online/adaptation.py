"""Learns the scene's noise, speeds and distances of embeddings from the online tracks."""

import math

from camweave.core.records import Floats
from camweave.estimation import similarity
from camweave.estimation.compiled import Record, Records, inner
from camweave.stages.track.model import motion
from camweave.stages.track.model.motion import VELOCITY


@inner
def learn_motion(track: Record, rectangle: Record, scene: Record) -> None:
    """Learn from a predicted track and the rectangle that it is about to take."""
    if rectangle.time - track.last.time > 1.5 * scene.interval:  # it missed a frame
        return
    rate = _rate(scene)
    _learn_noise(track.state, rectangle, rate, scene)
    _learn_speed(track.state, rectangle.box[3], rate, scene)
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
def _learn_noise(state: Record, rectangle: Record, rate: float, scene: Record) -> None:
    """Step towards the noise at which half of the normalised errors are as large as expected."""
    tuning = scene.adaptation
    for axis in range(4):
        spread = motion.variance(state, axis) + motion.measurement_noise(
            state, axis, rectangle, scene
        )
        large = motion.squared_error(state, axis, rectangle) > tuning.median_error * spread
        noise = scene.noise[axis] * math.exp(2 * rate if large else -2 * rate)
        scene.noise[axis] = min(max(noise, tuning.min_noise[axis]), tuning.max_noise[axis])


@inner
def _learn_speed(state: Record, height: float, rate: float, scene: Record) -> None:
    """Learn how fast walkers cross the picture, descend it, and grow."""
    speed = math.hypot(state.mean[0, VELOCITY], state.mean[1, VELOCITY])
    if speed < scene.adaptation.walking_speed * height:
        return
    for axis in (0, 1, 3):
        squared = state.mean[axis, VELOCITY] ** 2 + state.covariance[axis, VELOCITY, VELOCITY] / 2
        mean = (1 - rate) * scene.speed[axis] ** 2 + rate * squared / (
            height**2 if axis < 2 else 1.0
        )
        scene.speed[axis] = max(math.sqrt(mean), scene.adaptation.min_speed[axis])
    scene.speed[2] = scene.speed[3]  # a width also changes with every stride


@inner
def _learn_process_noise(track: Record, rectangle: Record, rate: float, scene: Record) -> None:
    """Learn how sharply people manoeuvre, from the changes in their velocity across."""
    tuning, seconds = scene.adaptation, rectangle.time - track.earlier_time
    if seconds < tuning.manoeuvre_seconds:
        return
    velocity = track.state.mean[0, VELOCITY]
    if seconds < 2 * tuning.manoeuvre_seconds:
        change = (velocity - track.earlier_velocity) / rectangle.box[3] / scene.speed[0]
        sample = min(change**2 / seconds, tuning.max_manoeuvre * scene.process_noise)
        rate = min(rate * seconds / scene.interval, tuning.max_manoeuvre_rate)
        noise = scene.process_noise + rate * (sample - scene.process_noise)
        scene.process_noise = min(
            max(noise, tuning.process_noise_range[0]), tuning.process_noise_range[1]
        )
    track.earlier_time, track.earlier_velocity = rectangle.time, velocity
