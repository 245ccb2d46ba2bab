//! Ranges and wildcards in names, and suggestions for wrong ones.

/// The most names that one text may stand for.
pub(crate) const MAX_EXPANSION: usize = 1_000_000;

/// The most bytes that those names may have in all.
const MAX_EXPANDED_BYTES: u128 = 200 * MAX_EXPANSION as u128;

/// Longer names are not searched for slips. The edit distance takes quadratic time, and nobody
/// types a name of this length.
const MAX_TYPED_LENGTH: usize = 200;

/// A hint lists all candidates if there are no more than this.
const MAX_LISTED: usize = 20;
/// The number that it lists otherwise.
const SAMPLE_SIZE: usize = 8;

/// The range `{first..last}` in a name, which may count down.
struct NumberRange {
    first: u64,
    last: u64,
}

impl NumberRange {
    /// Reads the text after a `{`, and returns the range with the text after its `}`.
    fn parse(text: &str) -> Option<(Self, &str)> {
        let (inside, rest) = text.split_once('}')?;
        let (first, last) = inside.split_once("..")?;
        let range = Self {
            first: first.trim().parse().ok()?,
            last: last.trim().parse().ok()?,
        };
        Some((range, rest))
    }

    /// A `u64` could not hold the length of the longest range.
    fn length(&self) -> u128 {
        u128::from(self.first.abs_diff(self.last)) + 1
    }

    fn number(&self, index: u64) -> u64 {
        if self.first < self.last {
            self.first + index
        } else {
            self.first - index
        }
    }
}

enum Piece<'a> {
    Text(&'a str),
    Range(NumberRange),
}

fn split_at_ranges(text: &str) -> Vec<Piece<'_>> {
    let mut pieces = Vec::new();
    let mut rest = text;
    while let Some((before, after)) = rest.split_once('{') {
        pieces.push(Piece::Text(before));
        if let Some((range, tail)) = NumberRange::parse(after) {
            pieces.push(Piece::Range(range));
            rest = tail;
        } else {
            pieces.push(Piece::Text("{"));
            rest = after;
        }
    }
    pieces.push(Piece::Text(rest));
    pieces
}

/// The names that `text` stands for: `a{1..3}` is `a1`, `a2` and `a3`. Of several ranges, the last
/// counts fastest. Braces that hold no range stay as they are.
pub(crate) fn expand(text: &str) -> Result<Vec<String>, String> {
    let pieces = split_at_ranges(text);
    let mut count = 1;
    for piece in &pieces {
        let Piece::Range(range) = piece else { continue };
        count *= range.length();
        if count > MAX_EXPANSION as u128 || count * text.len() as u128 > MAX_EXPANDED_BYTES {
            return Err(format!(
                "`{text}` stands for too many names; the limit is {MAX_EXPANSION}"
            ));
        }
    }
    let count = count as u64;
    let names = (0..count).map(|index| nth_name(&pieces, index, count));
    Ok(names.collect())
}

/// The name with this index, of the `count` names that `pieces` stand for.
fn nth_name(pieces: &[Piece<'_>], index: u64, count: u64) -> String {
    let mut name = String::new();
    // The number of names in a row that have the same number from the latest range.
    let mut stride = count;
    for piece in pieces {
        match piece {
            Piece::Text(text) => name += text,
            Piece::Range(range) => {
                let length = range.length() as u64;
                stride /= length;
                name += &range.number(index / stride % length).to_string();
            }
        }
    }
    name
}

/// Whether `name` fits `pattern`, in which `*` stands for any text.
pub(crate) fn matches(pattern: &str, name: &str) -> bool {
    let Some((start, pattern)) = pattern.split_once('*') else {
        return pattern == name;
    };
    let (middle, end) = pattern.rsplit_once('*').unwrap_or(("", pattern));
    let Some(rest) = name.strip_prefix(start) else {
        return false;
    };
    let Some(mut rest) = rest.strip_suffix(end) else {
        return false;
    };
    // The earliest match of each part leaves the most room for the others.
    for part in middle.split('*') {
        match rest.split_once(part) {
            Some((_, after)) => rest = after,
            None => return false,
        }
    }
    true
}

/// The first of the candidates with the least `distance`. One without a distance is too far.
fn closest<'a>(
    candidates: impl IntoIterator<Item = &'a str>,
    distance: impl Fn(&str) -> Option<usize>,
) -> Option<&'a str> {
    let mut best = None;
    let mut least = usize::MAX;
    for candidate in candidates {
        if let Some(distance) = distance(candidate)
            && distance < least
        {
            best = Some(candidate);
            least = distance;
        }
    }
    best
}

/// Whether `short` is `full` without its component, as `level` is for `tank.level`.
fn lacks_component(short: &str, full: &str) -> bool {
    full.strip_suffix(short)
        .is_some_and(|start| start.ends_with('.'))
}

/// The candidate that `wrong` was most likely meant to be.
pub(crate) fn nearest<'a>(
    wrong: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let typed = wrong.to_lowercase();
    closest(candidates, |candidate| {
        loose_distance(&typed, &candidate.to_lowercase())
    })
}

/// The number of edits between two names, if `right` is worth suggesting for `typed`.
fn loose_distance(typed: &str, right: &str) -> Option<usize> {
    let allowed = (typed.len() / 3).clamp(1, 8);
    if typed.len() < MAX_TYPED_LENGTH && right.len().abs_diff(typed.len()) <= allowed {
        let edits = strsim::osa_distance(typed, right);
        let has_letter_in_common = edits < right.len().max(typed.len());
        if edits <= allowed && has_letter_in_common {
            return Some(edits);
        }
    }
    let are_long_enough = typed.len() > 2 && right.len() > 2;
    let one_starts_the_other = right.starts_with(typed) || typed.starts_with(right);
    if lacks_component(typed, right) || (are_long_enough && one_starts_the_other) {
        // A part of a name ranks behind every typing error.
        return Some(allowed + 1);
    }
    None
}

/// The candidate that `wrong` looks like a slip for. This is stricter than [`nearest`], since it
/// decides whether a name is refused: `speed_measured` is near `speed`, but no slip.
pub(crate) fn misspelt<'a>(
    wrong: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    if wrong.len() > MAX_TYPED_LENGTH {
        return None;
    }
    let typed = letters(wrong);
    closest(candidates, |candidate| {
        let right = letters(candidate);
        let allowed = edits_in_a_slip(&typed, &right);
        if lacks_component(wrong, candidate) {
            return Some(allowed);
        }
        if typed.is_empty() || typed.len().abs_diff(right.len()) > 2 * allowed {
            return None;
        }
        let edits = strsim::osa_distance(&typed, &right);
        (edits <= allowed).then_some(edits)
    })
}

/// The most edits between two names of these lengths that still count as a slip.
fn edits_in_a_slip(typed: &str, right: &str) -> usize {
    match typed.chars().count().max(right.chars().count()) {
        // With so few letters, one that differs makes another name, as in `T1` and `T2`.
        0..=2 if typed.len() == right.len() => 0,
        0..=7 => 1,
        _ => 2,
    }
}

/// A name in lower case and without punctuation, in which `T_out` and `Tout` are alike.
fn letters(name: &str) -> String {
    name.to_lowercase()
        .chars()
        .filter(|letter| letter.is_alphanumeric())
        .collect()
}

/// The end of a message about a wrong name: the near name, or else some of the right ones.
pub(crate) fn hint<'a>(
    wrong: &str,
    candidates: impl IntoIterator<Item = &'a str> + Clone,
) -> String {
    if let Some(near) = nearest(wrong, candidates.clone()) {
        return format!("; did you mean `{near}`?");
    }
    let listed: Vec<_> = candidates.into_iter().take(MAX_LISTED + 1).collect();
    match listed.len() {
        0 => "; there are none".to_owned(),
        1 => format!("; there is only {}", listed[0]),
        2..=MAX_LISTED => format!("; there are {}", listed.join(", ")),
        _ => format!("; there are {} and more", listed[..SAMPLE_SIZE].join(", ")),
    }
}

/// Likewise for candidates in no order of their own, such as the keys of a hash map. They are
/// sorted, so that the message is the same each time.
pub(crate) fn sorted_hint<'a>(
    wrong: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> String {
    let mut sorted: Vec<_> = candidates.into_iter().collect();
    sorted.sort_unstable();
    hint(wrong, sorted)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_expand_in_order() {
        assert_eq!(
            expand("b{1..2}.R{10..9}T").unwrap(),
            ["b1.R10T", "b1.R9T", "b2.R10T", "b2.R9T"]
        );
        assert_eq!(expand("a{b}{{3..3}").unwrap(), ["a{b}{3"]);
        assert!(expand("{0..18446744073709551615}").is_err());
        assert!(expand("{1..1001}{1..1000}").is_err());
    }

    #[test]
    fn a_star_stands_for_any_text() {
        assert!(matches("*", ""));
        assert!(matches("a*.T*", "ab.T1"));
        assert!(matches("*a*a", "aa"));
        assert!(matches("x[1]", "x[1]"));
        assert!(!matches("a*a", "a"));
        assert!(!matches("*b*a*", "ab"));
        assert!(!matches("a", "ab"));
    }

    #[test]
    fn only_a_near_name_is_suggested() {
        let names = ["x", "vx", "gain", "tank.level", "stop_time"];
        for (wrong, meant) in [
            ("X", "x"),
            ("gian", "gain"),
            ("level", "tank.level"),
            ("stop", "stop_time"),
        ] {
            assert_eq!(nearest(wrong, names), Some(meant));
        }
        assert_eq!(nearest("pressure", names), None);
    }

    #[test]
    fn a_slip_is_told_from_another_name() {
        let names = ["u", "T1", "speed", "Tout", "tank.level", "temperature"];
        let slips = [
            ("uu", "u"),
            ("T_1", "T1"),
            ("sped", "speed"),
            ("speeed", "speed"),
            ("Tuot", "Tout"),
            ("T out", "Tout"),
            ("level", "tank.level"),
            ("tmperatur", "temperature"),
        ];
        for (wrong, meant) in slips {
            assert_eq!(misspelt(wrong, names), Some(meant));
        }
        for other in ["v", "T2", "Tin", "speed_measured", "comment", "id", "#", ""] {
            assert_eq!(misspelt(other, names), None, "{other}");
        }
    }
}
