"""Yards whose rails are not where their file says."""

from itertools import accumulate, pairwise

import numpy as np

from hump_config.layout import Layout


def relevelled(yard, places_m, levels_m):
    """Every route lies too high by `levels_m` at `places_m`, and runs straight between them."""
    starts_m, segments = Layout(yard).segment_start_m, []
    for segment in yard.segments:
        breaks_m, profile = accumulate((m for m, _ in segment.profile), initial=starts_m[segment.id]), []
        for (from_m, to_m), (_, grade) in zip(pairwise(breaks_m), segment.profile, strict=True):
            edges_m = np.array([from_m, *(m for m in places_m if from_m + 1e-6 < m < to_m - 1e-6), to_m])
            rises = 1000 * np.diff(np.interp(edges_m, places_m, levels_m)) / np.diff(edges_m)
            profile += zip(np.diff(edges_m).tolist(), (grade - rises).tolist(), strict=True)
        segments.append(segment.model_copy(update={"profile": tuple(profile)}))
    return yard.model_copy(update={"segments": tuple(segments)})


def with_sag(yard, at_m, depth_m=0.1, half_length_m=25.0):
    return relevelled(yard, [at_m - half_length_m, at_m, at_m + half_length_m], [0.0, -depth_m, 0.0])


def fall_misses_in_sds(survey, true_yard, bias_permille=lambda track: 0.0):
    """For each measured section: its fitted fall less the true one, over the stated standard deviation.

    A track's even bias is fitted apart from its levels, so it is taken out of the truth.
    """
    true, misses = Layout(true_yard), {}
    for track, sections in survey.routes.items():
        stated, real = survey.layout.routes[track], true.routes[track]
        for section in (section for section in sections if survey.levels[section].measured):
            start_m, end_m = (real.height_m(m) - stated.height_m(m) for m in (section.from_m, section.to_m))
            own = section.segment == stated.segment_ids[-1]
            even_m = own * bias_permille(track) * (section.to_m - section.from_m) / 1000
            fall_m = survey.levels[section].fall_m
            misses[section] = (fall_m.mean - (start_m - end_m - even_m)) / fall_m.sd
    return list(misses.values())
