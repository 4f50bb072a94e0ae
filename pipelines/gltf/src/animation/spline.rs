//! How far a cubic track strays if the keys between two others are removed.
//!
//! Tangents are slopes per second, so the two keys that stay need no change. Over each span of the
//! source, both curves are cubics, and a cubic lies within the hull of its Bézier points. The gap
//! between those points therefore bounds the error at every time.

use alcedo_formats::animation::{Property, Track};
use glam::{DVec4, dvec4};

use super::key;

/// A key beside the span on which the spline from `from` to `to` strays most, if that is too far.
pub(super) fn split(track: &Track, from: usize, to: usize, tolerance: f32) -> Option<usize> {
    let time = |index: usize| f64::from(track.times[index]);
    let duration = time(to) - time(from);
    if duration == 0.0 {
        return Some(from.midpoint(to));
    }

    let gap = |span: usize| {
        let [start, end] = [span, span + 1].map(|index| (time(index) - time(from)) / duration);
        let source = |component| bezier(track, span, span + 1, component);
        let apart =
            |component| source(component) - portion(bezier(track, from, to, component), start, end);

        match track.property {
            Property::Rotation => unit_gap([0, 1, 2, 3].map(source), [0, 1, 2, 3].map(apart)),
            _ => (0..track.width())
                .map(|component| apart(component).abs().max_element())
                .fold(0.0, f64::max),
        }
    };

    let gaps = (from..to).map(|span| (span, gap(span)));
    let (worst, gap) = gaps.max_by(|a, b| a.1.total_cmp(&b.1))?;

    (gap > f64::from(tolerance)).then_some(worst.max(from + 1))
}

/// The Bézier points of one component of the spline between two keys.
fn bezier(track: &Track, from: usize, to: usize, component: usize) -> DVec4 {
    let part = |index, part: usize| f64::from(key(track, index)[part * track.width() + component]);
    let third = (f64::from(track.times[to]) - f64::from(track.times[from])) / 3.0;
    let (start, end) = (part(from, 1), part(to, 1));

    dvec4(
        start,
        start + third * part(from, 2),
        end - third * part(to, 0),
        end,
    )
}

/// The Bézier points of a curve's part from `start` to `end`, by de Casteljau's algorithm.
fn portion(points: DVec4, start: f64, end: f64) -> DVec4 {
    let step = |points: DVec4, t| points.lerp(dvec4(points.y, points.z, points.w, 0.0), t);
    let blossom = |places: [f64; 3]| places.into_iter().fold(points, step).x;

    dvec4(
        blossom([start, start, start]),
        blossom([start, start, end]),
        blossom([start, end, end]),
        blossom([end, end, end]),
    )
}

/// A bound on the gap between two quaternion splines once both are normalised, which is at most
/// twice their gap over the sum of their lengths (Dunkl and Williams, 1964).
fn unit_gap(source: [DVec4; 4], apart: [DVec4; 4]) -> f64 {
    let points = |rows: [DVec4; 4]| [0, 1, 2, 3].map(|at| DVec4::from(rows.map(|row| row[at])));
    let source = points(source);
    let axis = (source[0] + source[3]).normalize_or_zero();

    let gap = points(apart)
        .map(DVec4::length)
        .into_iter()
        .fold(0.0, f64::max);
    let length = source
        .map(|point| point.dot(axis))
        .into_iter()
        .fold(f64::MAX, f64::min);

    match length > gap {
        true => gap / (length - gap / 2.0),
        false => f64::INFINITY,
    }
}
