//! The bytes of an FMI 3 instance's state, which also hold what the host keeps for the FMU.

use approx::assert_abs_diff_eq;
use fmi_bridge::{CoSimulation, Fmu, Instance, InstanceOptions, StepOutcome};

use crate::systems::compiled::{self, SERIALIZES};

fn started(fmu: &Fmu, start_values: &[(&str, f64)]) -> Instance<CoSimulation> {
    let mut instance = fmu.co_simulation(InstanceOptions::new("test")).unwrap();
    for &(name, value) in start_values {
        set(&mut instance, name, value);
    }
    instance.enter_initialization_mode(0.0, None, None).unwrap();
    instance.exit_initialization_mode().unwrap();
    instance
}

fn set(instance: &mut Instance<CoSimulation>, name: &str, value: f64) {
    let variable = instance.description().find(name).unwrap();
    instance.set_reals(&[variable], &[value]).unwrap();
}

fn get(instance: &mut Instance<CoSimulation>, name: &str) -> f64 {
    let variable = instance.description().find(name).unwrap();
    let mut value = [0.0];
    instance.get_reals(&[variable], &mut value).unwrap();
    value[0]
}

fn bytes_of(instance: &mut Instance<CoSimulation>) -> Vec<u8> {
    let state = instance.save_state().unwrap();
    instance.serialize_state(&state).unwrap()
}

fn restore(instance: &mut Instance<CoSimulation>, bytes: &[u8]) {
    let state = instance.deserialize_state(bytes).unwrap();
    instance.restore_state(&state).unwrap();
}

fn with_arrays() -> Fmu {
    let source = r#"
        #include "modern.c"
        static Model *clone(const void *m) { return memcpy(malloc(sizeof(Model)), m, sizeof(Model)); }
        int fmi3GetFMUState(Model *m, Model **state) { *state = clone(m); return OK; }
        int fmi3SetFMUState(Model *m, Model *state) { *m = *state; return OK; }
        int fmi3FreeFMUState(Model *m, Model **state) { free(*state); return OK; }
        int fmi3SerializedFMUStateSize(Model *m, Model *state, size_t *size) { *size = sizeof *m; return OK; }
        int fmi3SerializeFMUState(Model *m, Model *state, char *bytes, size_t size) {
            memcpy(bytes, state, size);
            return OK;
        }
        int fmi3DeserializeFMUState(Model *m, char *bytes, size_t size, Model **state) {
            REQUIRE(size == sizeof *m);
            *state = clone(bytes);
            return OK;
        }"#;
    let attributes = format!("{SERIALIZES} canGetAndSetFMUState=\"true\" hasEventMode");
    let description = compiled::description("modern").replace("hasEventMode", &attributes);
    compiled::compile("modern", &description, source)
}

#[test]
fn setting_one_element_keeps_the_others_as_they_were_saved() {
    let fmu = with_arrays();
    let mut first = started(&fmu, &[]);
    set(&mut first, "u[1]", 2.0);
    first.do_step(0.0, 0.05, false).unwrap();

    let mut second = started(&fmu, &[]);
    restore(&mut second, &bytes_of(&mut first));
    set(&mut second, "u[2]", 5.0);
    second.do_step(0.05, 0.05, false).unwrap();
    // Each element of x grows at 1 + u.
    assert_abs_diff_eq!(get(&mut second, "x[1]"), 0.3, epsilon = 1e-12);
    assert_abs_diff_eq!(get(&mut second, "x[2]"), 0.35, epsilon = 1e-12);
}

#[test]
fn the_bytes_of_the_first_release_are_read() {
    // That release wrote the FMU's own bytes, and then this number for "between steps".
    const BETWEEN_STEPS: u8 = 4;
    let fmu = compiled::without_clocks(SERIALIZES, "");
    let mut first = started(&fmu, &[("every", 0.375)]);
    first.do_step(0.0, 0.25, false).unwrap();
    let bytes = bytes_of(&mut first);
    let (rest, length) = bytes[..bytes.len() - 1].split_last_chunk().unwrap();
    let mut old_bytes = rest[..rest.len() - usize::from_le_bytes(*length)].to_vec();
    old_bytes.push(BETWEEN_STEPS);

    let mut second = started(&fmu, &[]);
    restore(&mut second, &old_bytes);
    let outcome = second.do_step(0.25, 0.25, false).unwrap();
    assert_eq!(outcome, StepOutcome::Event(0.375));
}

#[test]
fn bytes_with_a_false_length_or_other_clocks_are_refused() {
    let mut clocked = started(&compiled::with_clocks(SERIALIZES), &[]);
    let mut bytes = bytes_of(&mut clocked);
    let mut unclocked = started(&compiled::without_clocks(SERIALIZES, ""), &[]);
    let error = unclocked.deserialize_state(&bytes).unwrap_err();
    assert!(error.to_string().contains("not a serialized"), "{error}");

    let highest_of_length = bytes.len() - 2;
    bytes[highest_of_length] = 0xff;
    let error = clocked.deserialize_state(&bytes).unwrap_err();
    assert!(error.to_string().contains("not a serialized"), "{error}");
}
