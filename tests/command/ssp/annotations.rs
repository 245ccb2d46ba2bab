//! What other tools say about how to run a system.

use super::*;
use crate::support::assert_contains;

#[test]
fn interfaces_mix_and_the_step_comes_from_the_annotations() {
    let annotation = |content: &str| {
        format!(
            "<Annotations><ssc:Annotation type='unknown'><Odd/></ssc:Annotation><ssc:Annotation type='x'>{content}</ssc:Annotation></Annotations>"
        )
    };
    let osp = format!(
        "<DefaultExperiment stopTime='1'>{}</DefaultExperiment>",
        annotation("<Algorithm><FixedStepAlgorithm baseStepSize='0.125'/></Algorithm>")
    );
    let oms = annotation(
        "<SimulationInformation><FixedStepMaster stepSize='0.05'/></SimulationInformation>",
    );
    let elements = [
        component("plain", "poly.fmu", &inline(&[("u", "value='2'")])),
        // Real files have undeclared prefixes, and names in the wrong letter case.
        component(
            "slow",
            "Poly.FMU",
            &annotation("<osp:StepSizeHint value='0.26'/>"),
        ),
        component("exact", "poly.fmu", "")
            .replace("source", "implementation='ModelExchange' source"),
    ];
    for (inside, rest, steps) in [
        ("", osp.as_str(), [8, 4]),
        (oms.as_str(), "<DefaultExperiment stopTime='1'/>", [20, 4]),
    ] {
        let bench = bench();
        bench.write(
            "a.ssd",
            ssd(
                &(system(&elements, &[connection("plain.x", "exact.w", "")]) + inside),
                rest,
            ),
        );
        assert_ends_with(&bench, "a.ssd", &[("exact.y", 2.0)]);
        let models = &bench.simulate("a.ssd").statistics["models"];
        assert_eq!(models["plain"]["steps"], steps[0], "{models}");
        assert_eq!(models["slow"]["steps"], steps[1], "{models}");
        assert!(models["exact"]["solver"] != "co-simulation", "{models}");
    }
}

fn annotated(tool: &str, content: &str) -> String {
    format!("<Annotations><ssc:Annotation type='{tool}'>{content}</ssc:Annotation></Annotations>")
}

fn solvers(attributes: &[&str]) -> String {
    let each: String = attributes
        .iter()
        .map(|own| format!("<oms:SimulationInformation {own}/>"))
        .collect();
    annotated(
        "org.openmodelica",
        &format!("<oms:Annotations>{each}</oms:Annotations>"),
    )
}

#[test]
fn an_element_chooses_among_the_solvers_of_omsimulator_3() {
    let bench = bench();
    let defined = solvers(&[
        "name='stiff' method='cvode' relativeTolerance='1e-7' maximumStepSize='0.01'",
        "name='coarse' method='oms_ma' fixedStepSize='0.25'",
        "name='fine' method='oms_ma' fixedStepSize='0.1'",
    ]);
    let write = |choice: &str| {
        let elements = [
            component("plain", "poly.fmu", ""),
            component("integrated", "poly.fmu", &solvers(&["name='stiff'"])),
            subsystem(
                "sub",
                &(system(&[component("p", "poly.fmu", "")], &[]) + &solvers(&[choice])),
            ),
        ];
        let experiment = format!(
            "<DefaultExperiment stopTime='1'>{}</DefaultExperiment>",
            solvers(&["resultFile='a.mat'"])
        );
        bench.write(
            "a.ssd",
            ssd(&(system(&elements, &[]) + &defined), &experiment),
        )
    };
    let run = write("name='fine'").simulate("a.ssd --output-interval 0.5");
    assert!(!run.stderr.contains("warning"), "{}", run.stderr);
    assert_eq!(run.statistics["models"]["plain"]["steps"], 4);
    assert_eq!(run.statistics["models"]["sub.p"]["steps"], 10);
    bench.run("plan a.ssd --write-scenario a.toml").succeeds();
    assert_contains(
        &bench.read("a.toml"),
        &["interface_type = \"me\"\ntolerance = 1e-7\nmax_step_size = 0.01"],
    );
    write("name='fien'")
        .run("plan a.ssd")
        .fails(2, &["a.ssd:", "no solver `fien`; did you mean `fine`?"]);
}

#[test]
fn the_scenario_of_ecos_sets_variables_at_its_times() {
    let bench = with_echo();
    let action = |time: f64, id: &str, value: &str| {
        format!(
            "<ecos:action t='{time}'><ecos:variable id='{id}'><ecos:{value}/></ecos:variable></ecos:action>"
        )
    };
    let write = |actions: &[String]| {
        let scenario = annotated(
            "com.github.ecos-platform.scenario",
            &format!("<ecos:Scenario>{}</ecos:Scenario>", actions.concat()),
        );
        let elements = [
            echo("an echo", &inline(&[("u", "value='5'")])),
            echo("b", ""),
        ];
        let top = system(&elements, &[connection("an echo.y", "b.u", "")]);
        bench.write(
            "a.ssd",
            ssd(
                &top,
                &format!("<DefaultExperiment>{scenario}</DefaultExperiment>"),
            ),
        )
    };
    write(&[
        action(0.625, "an echo::u", "real value='-1'"),
        action(0.125, "an echo::u", "real value='20'"),
        action(0.125, "b::flag", "boolean value='true'"),
        action(0.0, "b::number", "integer value='4'"),
        action(0.5, "b::knob", "real value='1.5'"),
    ]);
    assert_gives(
        &bench,
        &[("b.flag", "true"), ("b.number", "4"), ("b.knob", "1.5")],
    );
    let run = bench.simulate(
        "a.ssd --output-interval 0.25 --output-variable 'an echo.u' --output-variable b.number",
    );
    assert_eq!(
        run.result.numbers("an echo.u"),
        [5.0, 20.0, 20.0, -1.0, -1.0]
    );
    assert_eq!(run.result.numbers("b.number"), [4.0; 5]);

    write(&["b::u", "b::p", "c::u"].map(|id| action(0.5, id, "real value='1'")));
    let run = assert_cells(&bench, "a.ssd", &[("b.u", "5"), ("b.p", "0")]);
    assert_contains(
        &run.stderr,
        &[
            "`b.u` are ignored: a connection",
            "`b.p` are ignored",
            "`c::u`, which matches nothing",
        ],
    );
    write(&[action(0.5, "b::number", "real value='1.5'")])
        .run("plan a.ssd")
        .fails(2, &["a.ssd:", "a whole number"]);
}

#[test]
fn an_unknown_annotation_draws_a_warning_if_it_may_bear_on_the_results() {
    let bench = bench();
    let wire = |content: &str| {
        connection(
            "p.y",
            "q.u",
            &format!(">{}", annotated("com.example", content)),
        )
    };
    let elements = [
        component("p", "poly.fmu", ""),
        component("q", "poly.fmu", ""),
    ];
    let experiment = |content| {
        format!(
            "<DefaultExperiment>{}</DefaultExperiment>",
            annotated("com.example", content)
        )
    };
    for (wire, rest, ignored) in [
        (
            wire("<Style color='red'><Font default='true'/></Style>"),
            String::new(),
            None,
        ),
        (
            wire("<Line><Medium timeDelay='0.1'/></Line>"),
            String::new(),
            Some("`Medium` of `com.example`"),
        ),
        // Only a system or a component has a step.
        (
            wire("<StepSizeHint value='0.1'/>"),
            String::new(),
            Some("`StepSizeHint`"),
        ),
        (
            String::new(),
            experiment("<Algorithm><Ecco gain='1'/></Algorithm>"),
            Some("`Ecco`"),
        ),
    ] {
        let stderr = bench
            .write("a.ssd", ssd(&system(&elements, &[wire]), &rest))
            .simulate("a.ssd")
            .stderr;
        assert_eq!(
            stderr.matches("warning").count(),
            ignored.as_slice().len(),
            "{stderr}"
        );
        assert_contains(&stderr, ignored.as_slice());
    }
}
