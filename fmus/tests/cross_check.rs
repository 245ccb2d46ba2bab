//! The example FMUs in the `fmi` crate, an importer that shares no code with this workspace.

#[cfg(not(feature = "cross-check"))]
#[test]
#[ignore = "needs libclang: cargo test -p mecsyco-fmus --features cross-check"]
fn the_fmi_crate_runs_the_examples() {
    panic!("the feature `cross-check` is off");
}

#[cfg(feature = "cross-check")]
#[test]
fn the_fmi_crate_runs_the_examples() {
    use approx::abs_diff_eq;
    use fmi::fmi2::import::Fmi2Import;
    use fmi::fmi2::instance::{CoSimulation, Common};
    use fmi::traits::FmiImport;

    // A variable of each model, and its closed form at a quarter of a second.
    let expected = [
        (
            "bouncing-ball",
            "x",
            0.575 + 5.0 * (1.0 - (-0.025f64).exp()),
        ),
        ("inverter", "iL", -50.0 * (1.0 - (-1.5f64).exp())),
        (
            "barrel",
            "q",
            (7.0 + 0.025 / 0.3) * (-0.075f64).exp() - 0.025 / 0.3,
        ),
        (
            "outside",
            "T",
            278.15 - 5.0 * (std::f64::consts::TAU * 0.25 / 86400.0).cos(),
        ),
        ("building", "T11", 293.15 - 0.25 * 7.5 * 15.0 / 600e3),
    ];
    for (name, variable, value) in expected {
        let archive = std::io::Cursor::new(mecsyco_fmus::archive(name).unwrap());
        let import: Fmi2Import = fmi::import::new(archive).unwrap();
        let reference = import
            .model_description()
            .model_variable_by_name(variable)
            .unwrap()
            .value_reference;
        import.instantiate_me("exchange", false, false).unwrap();

        let mut instance = import.instantiate_cs("stepper", false, false).unwrap();
        instance.setup_experiment(None, 0.0, None).unwrap();
        instance.enter_initialization_mode().unwrap();
        instance.exit_initialization_mode().unwrap();
        instance.do_step(0.0, 0.25, true).unwrap();
        let mut found = [0.0];
        instance.get_real(&[reference], &mut found).unwrap();
        assert!(
            abs_diff_eq!(found[0], value, epsilon = 1e-9),
            "{name}: {found:?}, not {value}"
        );
    }
}
