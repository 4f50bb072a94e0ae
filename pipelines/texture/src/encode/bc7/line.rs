//! Fitting one line of a mode's steps to some of a block's texels.

use super::lanes::{Color, Lanes, dot, each, minus};
use super::mode::Mode;
use super::moments::Moments;

pub(super) type Texels = [Color; 16];

/// For each texel, 1 if it is in the subset and else 0.
pub(super) type Members = [Lanes; 16];

#[derive(Clone, Copy, Default)]
pub(super) struct Line {
    pub(super) ends: [Color; 2],
    /// Those of texels outside the subset mean nothing.
    pub(super) indices: [Lanes; 16],
    /// The squared error of the decoded texels, exactly.
    pub(super) error: Lanes,
}

impl Line {
    /// The line along the principal axis.
    #[inline(always)]
    pub(super) fn fit(mode: Mode, texels: &Texels, members: &Members) -> Self {
        Self::between(mode, texels, members, extremes(texels, members))
    }

    /// Tries ends a little beyond the texels. Where ends can only be odd, that is how the steps
    /// between them reach an even value.
    #[inline(always)]
    pub(super) fn widen(
        &mut self,
        mode: Mode,
        texels: &Texels,
        members: &Members,
        ends: [Color; 2],
    ) {
        const MARGIN: f32 = 1.3;

        let [start, end] = ends;
        let outward: Color =
            each!(c in 3 => end[c].if_below(start[c], Lanes::splat(-MARGIN), Lanes::splat(MARGIN)));
        let next = Self::between(
            mode,
            texels,
            members,
            [minus(start, outward), each!(c in 3 => end[c] + outward[c])],
        );

        self.take_where(next.error, self.error, &next);
    }

    /// Moves the ends to where they suit the indices best, if that lowers the error.
    #[inline(always)]
    pub(super) fn refine(&mut self, mode: Mode, texels: &Texels, members: &Members) {
        let next = Self::between(
            mode,
            texels,
            members,
            self.least_squares(mode, texels, members),
        );

        self.take_where(next.error, self.error, &next);
    }

    /// Becomes `other` in the lanes where `value` is below `limit`.
    #[inline(always)]
    pub(super) fn take_where(&mut self, value: Lanes, limit: Lanes, other: &Self) {
        for end in 0..2 {
            self.ends[end] =
                each!(c in 3 => value.if_below(limit, other.ends[end][c], self.ends[end][c]));
        }
        for texel in 0..16 {
            self.indices[texel] = value.if_below(limit, other.indices[texel], self.indices[texel]);
        }
        self.error = value.if_below(limit, other.error, self.error);
    }

    /// Gives each texel the better of the two steps that it lies between.
    #[inline(always)]
    pub(super) fn between(
        mode: Mode,
        texels: &Texels,
        members: &Members,
        ends: [Color; 2],
    ) -> Self {
        let (ends, last) = (mode.quantize(ends), f32::from(mode.last_index()));
        let span = minus(ends[1], ends[0]);
        let steps = Lanes::splat(last) / dot(span, span).at_least(1.0);

        let mut line = Self {
            ends,
            ..Self::default()
        };
        for texel in 0..16 {
            let offset = minus(texels[texel], ends[0]);
            let below = (dot(offset, span) * steps - 0.5)
                .within_zero_and(last - 1.0)
                .round();

            let [lower, upper]: [Lanes; 2] = each!(step in 2 => {
                // The decoder rounds a half upwards, and its values are multiples of 1/64.
                let weight = weight(mode, below + step as f32);
                let gap = minus(each!(c in 3 => (span[c] * weight + 1.0 / 128.0).round()), offset);
                dot(gap, gap)
            });

            line.indices[texel] = upper.if_below(lower, below + 1.0, below);
            line.error += lower.min(upper) * members[texel];
        }

        line
    }

    #[inline(always)]
    fn least_squares(&self, mode: Mode, texels: &Texels, members: &Members) -> [Color; 2] {
        let (mut count, mut weights, mut squares) = (Lanes::ZERO, Lanes::ZERO, Lanes::ZERO);
        let (mut sum, mut weighted) = ([Lanes::ZERO; 3], [Lanes::ZERO; 3]);

        for texel in 0..16 {
            let weight = weight(mode, self.indices[texel]) * members[texel];
            count += members[texel];
            weights += weight;
            squares += weight * weight;
            sum = each!(c in 3 => sum[c] + texels[texel][c] * members[texel]);
            weighted = each!(c in 3 => weighted[c] + texels[texel][c] * weight);
        }

        // With one index for all, both ends come out as the mean.
        let spread = (count * squares - weights * weights).at_least(1e-6);
        let span: Color = each!(c in 3 => (weighted[c] * count - sum[c] * weights) / spread);
        let start: Color = each!(c in 3 => (sum[c] - span[c] * weights) / count);

        [start, each!(c in 3 => start[c] + span[c])]
    }
}

/// How far along the line an index is, from 0 to 1 in 64ths.
#[inline(always)]
fn weight(mode: Mode, index: Lanes) -> Lanes {
    (index * (64.0 / f32::from(mode.last_index()))).round() * (1.0 / 64.0)
}

/// The ends of the texels' shadow on their principal axis.
#[inline(always)]
pub(super) fn extremes(texels: &Texels, members: &Members) -> [Color; 2] {
    let (mut moments, mut count) = (Moments::default(), Lanes::ZERO);
    for texel in 0..16 {
        moments = moments.plus(&Moments::of(
            each!(c in 3 => texels[texel][c] * members[texel]),
        ));
        count += members[texel];
    }

    let share = Lanes::splat(1.0) / count;
    let (mean, axis) = (moments.mean(share), moments.scatter(share).axis());

    let mut reach = [Lanes::ZERO; 2];
    for texel in 0..16 {
        let along = dot(minus(texels[texel], mean), axis) * members[texel];
        reach = [reach[0].min(along), reach[1].max(along)];
    }

    let scale = Lanes::splat(1.0) / dot(axis, axis).at_least(1e-12);
    each!(end in 2 => each!(c in 3 => mean[c] + axis[c] * (reach[end] * scale)))
}
