//! Pairing brackets, and working out the lengths of arrays.

use std::collections::HashMap;

/// Namespaces, and the brackets of an expression, that are nested deeper are not looked into.
pub(super) const MAX_DEPTH: usize = 64;

/// One token, or a pair of brackets with all between them.
pub(super) type Item<'a> = &'a [&'a str];

pub(super) fn items<'a>(mut tokens: &'a [&'a str]) -> impl Iterator<Item = Item<'a>> {
    std::iter::from_fn(move || {
        let mut depth = 0;
        let last = tokens.iter().position(|token| {
            depth += i32::from(matches!(*token, "(" | "[" | "{"));
            depth -= i32::from(matches!(*token, ")" | "]" | "}"));
            depth <= 0
        })?;

        tokens.split_off(..=last)
    })
}

pub(super) fn inside<'a>(group: Item<'a>) -> &'a [&'a str] {
    group.get(1..group.len() - 1).unwrap_or_default()
}

/// The globals whose values are known whole numbers.
#[derive(Default)]
pub(super) struct Constants<'a>(HashMap<&'a str, u32>);

impl<'a> Constants<'a> {
    /// Takes in the declarators of a statement that are such as `SUNS = 2`.
    pub(super) fn note(&mut self, declarators: &[Item<'a>]) {
        for declarator in declarators.split(|item| item[0] == ",") {
            if let [[name], ["="], expression @ ..] = declarator
                && let Some(value) = self.value(&expression.concat())
            {
                self.0.insert(name, value);
            }
        }
    }

    /// That of sums and products of whole numbers and of constants.
    pub(super) fn value(&self, expression: &[&str]) -> Option<u32> {
        self.value_at(expression, 0)
    }

    fn value_at(&self, expression: &[&str], depth: usize) -> Option<u32> {
        let (mut sum, mut sign, mut term) = (0_i64, 1, 1_i64);
        let mut rest = items(expression);
        let mut operator = "*";

        loop {
            let operand = i64::from(match rest.next()? {
                [word] => whole_number(word).or(self.0.get(word).copied())?,
                group if group[0] == "(" && depth < MAX_DEPTH => {
                    self.value_at(inside(group), depth + 1)?
                }
                _ => return None,
            });

            match operator {
                "*" => term = term.checked_mul(operand)?,
                "/" => term = term.checked_div(operand)?,
                "+" | "-" => {
                    sum = sum.checked_add(sign * term)?;
                    (sign, term) = (if operator == "+" { 1 } else { -1 }, operand);
                }
                _ => return None,
            }

            match rest.next() {
                Some(next) => operator = next[0],
                None => return sum.checked_add(sign * term)?.try_into().ok(),
            }
        }
    }
}

fn whole_number(word: &str) -> Option<u32> {
    let digits = word.trim_end_matches(['u', 'U', 'l', 'L']);

    match digits.strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16).ok(),
        None if digits.starts_with('0') => u32::from_str_radix(digits, 8).ok(),
        None => digits.parse().ok(),
    }
}
