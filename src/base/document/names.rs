//! Compares names as people type them.

fn folded(name: &str) -> impl Iterator<Item = char> {
    name.chars().filter(|c| !matches!(c, '-' | '_' | ' ')).flat_map(char::to_lowercase)
}

/// Equal but for letter case, spaces, `-` and `_`.
pub(crate) fn same_name(a: &str, b: &str) -> bool {
    folded(a).eq(folded(b))
}

/// Advice for a name that is not among `known`: the nearest one if any is near, and the list.
pub(crate) fn suggest(written: &str, known: &[&str]) -> String {
    let written: String = folded(written).take(60).collect();
    let likeness = |name: &str| {
        let name: String = folded(name).collect();
        let is_part = written.len() > 2 && (name.contains(&written) || written.contains(&name));
        strsim::normalized_damerau_levenshtein(&written, &name) + if is_part { 0.3 } else { 0.0 }
    };
    let nearest = known.iter().rev().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    let all = known.join(", ");
    match nearest.filter(|name| likeness(name) >= 0.4) {
        Some(name) => format!("did you mean `{name}`? Known here: {all}"),
        None => format!("known here: {all}"),
    }
}
