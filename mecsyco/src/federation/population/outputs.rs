//! The outputs of a population, and which of them carries what.

use devdess::{Port, ValueType};

/// The outputs in their order: `count`, each `all.RESULT`, each `N.RESULT`, and each `sum.RESULT`.
pub(super) struct OutputLayout {
    pub(super) ports: Vec<Port>,
    /// For each result, its output `all.RESULT`, if it has one.
    texts: Vec<Option<usize>>,
    /// For each instance with outputs of its own, the first of those. It has one for each result.
    first_of_instance: Vec<usize>,
    /// For each result, its output `sum.RESULT`, if it has one.
    sums: Vec<Option<usize>>,
}

impl OutputLayout {
    /// The output with the number of objects.
    pub(super) const COUNT: usize = 0;

    pub(super) fn new(results: &[Port], linkable_instances: usize) -> Self {
        let mut layout = Self {
            ports: Vec::new(),
            texts: vec![None; results.len()],
            first_of_instance: Vec::new(),
            sums: vec![None; results.len()],
        };
        layout.add(Port::discrete("count", ValueType::Integer));
        for (index, result) in results.iter().enumerate() {
            // A text cannot follow a slope.
            if !result.is_continuous {
                let port = Port::discrete(format!("all.{}", result.name), ValueType::String);
                layout.texts[index] = Some(layout.add(port));
            }
        }
        for number in 1..=linkable_instances {
            layout.first_of_instance.push(layout.ports.len());
            for result in results {
                let mut port = result.clone();
                port.name = format!("{number}.{}", result.name);
                layout.add(port);
            }
        }
        for (index, result) in results.iter().enumerate() {
            if !matches!(result.value_type, ValueType::String | ValueType::Binary) {
                let port = Port::continuous(format!("sum.{}", result.name));
                layout.sums[index] = Some(layout.add(port));
            }
        }
        layout
    }

    /// Returns the index of the new output.
    fn add(&mut self, port: Port) -> usize {
        // No link leads to a population's input, so none can close a loop through this output.
        self.ports.push(port.feedthrough([]));
        self.ports.len() - 1
    }

    pub(super) fn of_text(&self, result: usize) -> Option<usize> {
        self.texts[result]
    }

    /// The output for a result of the instance with this number, counted from 0, if that has its own.
    pub(super) fn of_instance(&self, number: usize, result: usize) -> Option<usize> {
        Some(self.first_of_instance.get(number)? + result)
    }

    pub(super) fn of_sum(&self, result: usize) -> Option<usize> {
        self.sums[result]
    }
}
