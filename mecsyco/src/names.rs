//! Ranges and wildcards in names, and suggestions for wrong ones.

/// The most names that one text may stand for.
pub(crate) const MAX_EXPANSION: usize = 1_000_000;

/// The names that `text` stands for: `a{1..3}` is `a1`, `a2` and `a3`. Of several ranges, the last
/// counts fastest. Braces that hold no range stay as they are.
pub(crate) fn expand(text: &str) -> Result<Vec<String>, String> {
    let (mut ranges, mut count, mut rest, mut literal) = (Vec::new(), 1u128, text, String::new());
    while let Some((before, after)) = rest.split_once('{') {
        literal += before;
        let range = after.split_once('}').and_then(|(inside, tail)| {
            let (first, last) = inside.split_once("..")?;
            Some((
                first.trim().parse::<u64>().ok()?,
                last.trim().parse::<u64>().ok()?,
                tail,
            ))
        });
        let Some((first, last, tail)) = range else {
            literal.push('{');
            rest = after;
            continue;
        };
        count *= u128::from(first.abs_diff(last)) + 1;
        if count > MAX_EXPANSION as u128 || count * text.len() as u128 > 200 * MAX_EXPANSION as u128
        {
            return Err(format!(
                "`{text}` stands for too many names; the limit is {MAX_EXPANSION}"
            ));
        }
        ranges.push((std::mem::take(&mut literal), first, last));
        rest = tail;
    }
    let name = |mut index: u64| {
        let mut parts = vec![format!("{literal}{rest}")];
        for (prefix, first, last) in ranges.iter().rev() {
            let length = first.abs_diff(*last) + 1;
            parts.push(format!(
                "{prefix}{}",
                if first < last {
                    first + index % length
                } else {
                    first - index % length
                }
            ));
            index /= length;
        }
        parts.into_iter().rev().collect()
    };
    Ok((0..count as u64).map(name).collect())
}

/// Whether `name` fits `pattern`, in which `*` stands for any text.
pub(crate) fn matches(pattern: &str, name: &str) -> bool {
    let Some((first, pattern)) = pattern.split_once('*') else {
        return pattern == name;
    };
    let (middle, last) = pattern.rsplit_once('*').unwrap_or(("", pattern));
    let inside = name
        .strip_prefix(first)
        .and_then(|name| name.strip_suffix(last));
    inside
        .and_then(|inside| {
            middle
                .split('*')
                .try_fold(inside, |rest, part| Some(rest.split_once(part)?.1))
        })
        .is_some()
}

/// The candidate that `wrong` was most likely meant to be.
pub(crate) fn nearest<'a>(
    wrong: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let lower = wrong.to_lowercase();
    let allowed = (lower.len() / 3).clamp(1, 8);
    let distance = |candidate: &'a str| {
        let other = candidate.to_lowercase();
        let is_its_end = other
            .strip_suffix(&lower)
            .is_some_and(|start| start.ends_with('.'));
        let is_close = lower.len() < 200 && other.len().abs_diff(lower.len()) <= allowed;
        let edits = is_close
            .then(|| strsim::osa_distance(&lower, &other))
            .filter(|&edits| edits <= allowed && edits < other.len().max(lower.len()));
        let is_its_start = lower.len() > 2
            && (other.starts_with(&lower) || (other.len() > 2 && lower.starts_with(&other)));
        Some((
            edits.or((is_its_end || is_its_start).then_some(allowed + 1))?,
            candidate,
        ))
    };
    candidates
        .into_iter()
        .filter_map(distance)
        .min_by_key(|&(edits, _)| edits)
        .map(|(_, candidate)| candidate)
}

/// The candidate that `wrong` looks like a slip for. This is stricter than [`nearest`], since it decides
/// whether a name is refused: `speed_measured` is near `speed`, but no slip.
pub(crate) fn misspelt<'a>(
    wrong: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    // The distance takes quadratic time, and nobody types a name of this length.
    if wrong.len() > 200 {
        return None;
    }
    let typed = letters(wrong);
    let mut best: Option<(usize, &str)> = None;
    for candidate in candidates {
        let right = letters(candidate);
        let length = typed.chars().count().max(right.chars().count());
        // With so few letters, one that differs makes another name, as in `T1` and `T2`.
        let allowed = match length {
            0..=2 => usize::from(typed.len() != right.len()),
            3..=7 => 1,
            _ => 2,
        };
        let edits = if candidate
            .strip_suffix(wrong)
            .is_some_and(|start| start.ends_with('.'))
        {
            // It lacks the component, as `level` does for `tank.level`.
            allowed
        } else if typed.is_empty() || typed.len().abs_diff(right.len()) > 2 * allowed {
            continue;
        } else {
            strsim::osa_distance(&typed, &right)
        };
        if edits <= allowed && best.is_none_or(|(least, _)| edits < least) {
            best = Some((edits, candidate));
        }
    }
    best.map(|(_, candidate)| candidate)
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
    let some: Vec<_> = candidates.into_iter().take(21).collect();
    match some.len() {
        0 => "; there are none".to_owned(),
        21 => format!("; there are {} and more", some[..8].join(", ")),
        _ => format!(
            "; there {} {}",
            if some.len() == 1 { "is only" } else { "are" },
            some.join(", ")
        ),
    }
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
        assert!(
            matches("*", "")
                && matches("a*.T*", "ab.T1")
                && matches("*a*a", "aa")
                && matches("x[1]", "x[1]")
        );
        assert!(!matches("a*a", "a") && !matches("*b*a*", "ab") && !matches("a", "ab"));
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
