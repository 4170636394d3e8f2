//! Atoms that are counted in the wrong tweezer.

/// The chance to count each of the `states`, given their `populations`.
///
/// Each atom in tweezer j is by itself taken for a neighbour's with the chance `errors[j]`.
pub(crate) fn misread(states: &[Vec<usize>], populations: &[f64], errors: &[f64]) -> Vec<f64> {
    let mut seen = vec![0.0; states.len()];
    for (state, &population) in states.iter().zip(populations) {
        let mut readings = vec![(vec![0; state.len()], population)];
        for (well, &atoms) in state.iter().enumerate() {
            let nearby = well.saturating_sub(1)..=(well + 1).min(state.len() - 1);
            let wrong = errors[well] / (nearby.end() - nearby.start()) as f64;
            let with_one_more = |(reading, chance): &(Vec<usize>, f64), place: usize| {
                let mut reading = reading.clone();
                reading[place] += 1;
                (reading, chance * if place == well { 1.0 - errors[well] } else { wrong })
            };
            for _ in 0..atoms {
                let each_place = |so_far| nearby.clone().map(move |at| with_one_more(so_far, at));
                readings = readings.iter().flat_map(each_place).collect();
            }
        }
        for (reading, chance) in readings {
            if let Some(index) = states.iter().position(|state| *state == reading) {
                seen[index] += chance;
            }
        }
    }
    seen
}

#[cfg(test)]
mod tests {
    use super::misread;
    use crate::physics::task::occupations;

    #[test]
    fn two_atoms_are_misread_binomially_and_the_middle_well_spills_both_ways() {
        let near = |a: Vec<f64>, b: [f64; 3]| a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-15);
        assert!(near(
            misread(&occupations(2, 2), &[1.0, 0.0, 0.0], &[0.3, 0.1]),
            [0.81, 0.18, 0.01]
        ));
        assert!(near(misread(&occupations(1, 3), &[0.0, 1.0, 0.0], &[0.2; 3]), [0.1, 0.8, 0.1]));
    }
}
