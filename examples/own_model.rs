//! A model of your own: a counter that sends its total each time its input turns true.
//!
//! Run it with `cargo run --example own_model`.

use mecsyco::devdess::{
    Atomic, Context, Experiment, Outputs, Port, Ports, Result, Signal, Time, ValueType,
};
use mecsyco::{Link, Model, ResultCsv, RunOptions, Scenario};

struct Counter {
    total: i64,
    /// When the total is next to be sent.
    next: Time,
}

impl Atomic for Counter {
    fn ports(&self) -> Ports {
        Ports {
            inputs: vec![Port::discrete("in", ValueType::Boolean)],
            outputs: vec![Port::discrete("total", ValueType::Integer)],
        }
    }

    fn init(&mut self, experiment: &Experiment) -> Result<()> {
        self.next = experiment.start;
        Ok(())
    }

    fn next_internal_event_time(&self) -> Time {
        self.next
    }

    fn process_external_event(&mut self, time: Time, _port: usize, signal: Signal) -> Result<()> {
        if signal.value == true.into() {
            self.total += 1;
            self.next = time;
        }
        Ok(())
    }

    fn process_internal_event(&mut self, _time: Time, _context: &mut Context) -> Result<()> {
        self.next = Time::NEVER;
        Ok(())
    }

    fn output_events(&mut self, outputs: &mut Outputs) {
        outputs.send(0, Signal::discrete(self.total));
    }
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let mut scenario = Scenario::new();
    scenario
        .add("wave", Model::builtin("sine").set("frequency", 3.0))
        .add("peak", Model::builtin("threshold").set("level", 0.9))
        .add(
            "counter",
            Model::custom(Counter {
                total: 0,
                next: Time::NEVER,
            }),
        )
        .link(Link::new("wave.out", "peak.in"))
        .link(Link::new("peak.out", "counter.in"))
        .output_interval(0.1);
    let plan = scenario.plan()?;
    let mut csv = ResultCsv::new(std::io::stdout(), plan.columns())?;
    plan.initialize(&RunOptions::default())?
        .run(&mut csv)
        .into_result()?;
    Ok(())
}
