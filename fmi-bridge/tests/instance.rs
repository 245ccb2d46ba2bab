//! The calls on an instance. The kit's FMUs would answer a forbidden one with an error of their own.

use std::sync::{Arc, Mutex};

use approx::assert_abs_diff_eq;
use fmi_bridge::{
    CoSimulation, ErrorKind, Fmu, Instance, InstanceOptions, Severity, StepOutcome, Value,
};

fn open(name: &str) -> Fmu {
    Fmu::from_bytes(name, mecsyco_fmus::archive(name).unwrap()).unwrap()
}

fn started(fmu: &Fmu) -> Instance<CoSimulation> {
    let mut instance = fmu.co_simulation(InstanceOptions::new("test")).unwrap();
    instance.enter_initialization_mode(0.0, None, None).unwrap();
    instance.exit_initialization_mode().unwrap();
    instance
}

fn index(fmu: &Fmu, name: &str) -> usize {
    fmu.description().find(name).unwrap()
}

fn real<I>(instance: &mut Instance<I>, name: &str) -> f64 {
    let variable = instance.description().find(name).unwrap();
    let mut value = [0.0];
    instance.get_reals(&[variable], &mut value).unwrap();
    value[0]
}

#[track_caller]
fn assert_forbidden<T>(result: fmi_bridge::Result<T>) {
    assert_eq!(
        result.err().map(|error| error.kind()),
        Some(ErrorKind::Forbidden)
    );
}

#[track_caller]
fn assert_unsupported<T>(result: fmi_bridge::Result<T>) {
    assert_eq!(
        result.err().map(|error| error.kind()),
        Some(ErrorKind::Unsupported)
    );
}

#[test]
fn every_type_passes_in_and_out_in_any_order() {
    let fmu = open("types");
    let variables = |end: &str| {
        ["string", "real", "boolean", "integer"].map(|name| index(&fmu, &format!("{name}_{end}")))
    };
    let mut instance = started(&fmu);
    let values = [
        "größer".into(),
        (-0.1).into(),
        true.into(),
        Value::Integer(-7),
    ];
    instance.set(&variables("in"), &values).unwrap();
    instance.do_step(0.0, 1.0, true).unwrap();
    let mut read = [const { Value::Real(0.0) }; 4];
    instance.get(&variables("out"), &mut read).unwrap();
    assert_eq!(read, values);

    for (place, wrong) in [
        (0, "a\0b".into()),
        (1, true.into()),
        (3, Value::Integer(1 << 31)),
    ] {
        assert_forbidden(instance.set(&[variables("in")[place]], &[wrong]));
    }
}

#[test]
fn a_forbidden_call_never_reaches_the_fmu() {
    let fmu = open("inverter");
    let current = index(&fmu, "iL");
    let switch = index(&fmu, "sw");
    let resistance = index(&fmu, "R");

    let mut instance = fmu.model_exchange(InstanceOptions::new("test")).unwrap();
    assert_forbidden(instance.get_reals(&[current], &mut [0.0]));
    assert_forbidden(instance.set(&[switch], &[1.into()]));
    assert_forbidden(instance.terminate());
    assert_eq!(instance.calls(), 1);

    instance.enter_initialization_mode(0.0, None, None).unwrap();
    assert_forbidden(instance.set_time(1.0));
    assert_forbidden(instance.update_discrete_states());

    instance.exit_initialization_mode().unwrap();
    assert_forbidden(instance.set_reals(&[resistance], &[1.0]));
    assert_forbidden(instance.set_states(&[1.0]));

    instance.update_discrete_states().unwrap();
    instance.enter_continuous_time_mode().unwrap();
    assert_forbidden(instance.set(&[switch], &[1.into()]));
    assert_forbidden(instance.set_states(&[1.0, 2.0]));
    assert_forbidden(instance.get_reals(&[99], &mut [0.0]));
    assert_eq!(instance.calls(), 6);
    assert_eq!(real(&mut instance, "der(iL)"), -300.0);

    let mut instance = started(&fmu);
    instance.set(&[switch], &[1.into()]).unwrap();
    assert_forbidden(instance.get_reals(&[current], &mut [0.0]));
    assert_forbidden(instance.do_step(0.0, 0.0, true));
}

#[test]
fn a_state_is_restored_also_through_bytes_in_another_instance() {
    let fmu = open("decay");
    let mut first = started(&fmu);
    let mut second = started(&fmu);
    first.do_step(0.0, 1.0, true).unwrap();
    let state = first.save_state().unwrap();
    first.do_step(1.0, 1.0, true).unwrap();
    first.restore_state(&state).unwrap();
    assert_abs_diff_eq!(real(&mut first, "x"), f64::exp(-1.0), epsilon = 1e-12);

    assert_forbidden(second.restore_state(&state));
    let copy = second
        .deserialize_state(&first.serialize_state(&state).unwrap())
        .unwrap();
    second.restore_state(&copy).unwrap();
    second.do_step(1.0, 2.0, true).unwrap();
    assert_abs_diff_eq!(real(&mut second, "x"), f64::exp(-3.0), epsilon = 1e-12);
    first.free_state(state).unwrap();
    first.reset().unwrap();
    first.enter_initialization_mode(0.0, None, None).unwrap();
    assert_eq!(real(&mut first, "x"), 1.0);
}

#[test]
fn derivatives_go_in_and_out() {
    let fmu = open("decay");
    let x = [index(&fmu, "x")];
    let derivative = [index(&fmu, "der(x)")];
    let mut instance = started(&fmu);
    let mut result = [0.0];
    instance
        .directional_derivative(&derivative, &x, &[3.0], &mut result)
        .unwrap();
    assert_eq!(result, [-3.0]);
    instance.get_output_derivatives(&x, 1, &mut result).unwrap();
    assert_eq!(result, [-1.0]);

    let fmu = open("integrator");
    let mut instance = started(&fmu);
    instance
        .set_input_derivatives(&[index(&fmu, "u")], 1, &[2.0])
        .unwrap();
    instance.do_step(0.0, 3.0, true).unwrap();
    assert_abs_diff_eq!(real(&mut instance, "x"), 9.0, epsilon = 1e-10);
}

#[test]
fn what_the_fmu_cannot_do_is_an_error_value() {
    let mut instance = started(&open("oscillator/no-rollback"));
    assert_unsupported(instance.save_state());
    assert_unsupported(instance.directional_derivative(&[], &[], &[], &mut []));
    assert_unsupported(instance.get_output_derivatives(&[0], 2, &mut [0.0]));
    assert_eq!(
        instance.do_step(0.0, 1.0, true).unwrap(),
        StepOutcome::Completed
    );
    assert_eq!(
        started(&open("decay/short-steps"))
            .do_step(0.0, 1.0, true)
            .unwrap(),
        StepOutcome::Discarded(0.0)
    );
    assert_eq!(
        started(&open("faulty/terminate"))
            .do_step(0.0, 3.0, true)
            .unwrap(),
        StepOutcome::Terminated(2.25)
    );
}

#[test]
fn after_an_error_only_a_reset_or_a_saved_state_goes_on() {
    let mut instance = started(&open("faulty/assertion"));
    let state = instance.save_state().unwrap();
    let error = instance.do_step(0.0, 3.0, true).unwrap_err();
    assert_eq!(
        error.to_string(),
        "fmi2DoStep returned Error: fmi2DoStep: x is 100% too large"
    );
    assert_forbidden(instance.do_step(0.0, 1.0, true));
    instance.restore_state(&state).unwrap();
    instance.do_step(0.0, 1.0, true).unwrap();
}

#[test]
fn each_instance_logs_to_its_own_logger_from_any_thread() {
    let fmu = open("decay");
    let heard = Arc::new(Mutex::new(Vec::new()));
    let instances = ["first", "second"].map(|name| {
        let heard = Arc::clone(&heard);
        let options = InstanceOptions::new(name).logger(move |message| {
            heard
                .lock()
                .unwrap()
                .push((name, message.severity, message.text.to_owned()));
        });
        fmu.co_simulation(options).unwrap()
    });
    for mut instance in instances.into_iter().rev() {
        let initialize = move || {
            instance.set_debug_logging(true, &[]).unwrap();
            instance.enter_initialization_mode(0.0, None, None).unwrap();
            instance.exit_initialization_mode().unwrap();
        };
        std::thread::spawn(initialize).join().unwrap();
    }
    let expected = ["second", "first"].map(|name| {
        (
            name,
            Severity::Info,
            "fmi2ExitInitializationMode: initialized".to_owned(),
        )
    });
    assert_eq!(*heard.lock().unwrap(), expected);
}
