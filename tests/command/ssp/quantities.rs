//! Start values with units for the connectors of a system.

use super::*;

#[test]
fn a_value_is_converted_to_the_unit_of_its_connector_and_then_transformed() {
    let bench = bench();
    let top = connectors(&[
        ("load", "parameter", "unit='g'"),
        ("push", "input", "unit='cm'"),
        ("stiffness", "parameter", ""),
        ("plain", "parameter", ""),
    ]);
    let wires = [
        connection(
            "load",
            "body.m",
            "><ssc:LinearTransformation factor='2' offset='1'/>",
        ),
        connection("push", "body.xOther", ""),
        connection("stiffness", "body.k", ""),
        connection("plain", "poly.a", ""),
    ];
    let elements = [
        component("body", "mass.fmu", ""),
        component("poly", "poly.fmu", ""),
    ];
    bench.write("a.ssd", ssd(&(top + &system(&elements, &wires)), ""));

    let run = bench.simulate(
        "a.ssd --start-value 'load=3 kg' --start-value 'inputs.push=20 mm' \
        --start-value 'stiffness=2 N/cm' --output-variable *",
    );
    let names = ["body.m", "inputs.push", "body.xOther", "body.k"];
    assert_eq!(
        names.map(|name| run.result.last(name)),
        [7.0, 2.0, 0.02, 200.0]
    );

    // The workers of a sweep get the connectors and their units too, also those of a sub-scenario.
    bench.write("outer.toml", "models.car.scenario = 'a.ssd'");
    let sweep = "sweep outer.toml --vary 'car.inputs.load=3 kg,500 g' \
                 --vary 'car.inputs.stiffness=2 N/cm' --output-variable * --output-file all.csv";
    bench.run(sweep).succeeds();
    let starts = bench.csv("all.csv").only("time", "0");
    assert_eq!(starts.numbers("car.body.m"), [7.0, 2.0]);
    assert_eq!(starts.numbers("car.body.k"), [200.0; 2]);

    bench
        .run("simulate a.ssd --start-value 'load=3 m'")
        .fails(2, &["`inputs.load`", "different dimensions"]);
    bench
        .run("simulate a.ssd --start-value 'plain=3 m'")
        .fails(2, &["`inputs.plain`", "declares no unit"]);
}

#[test]
fn a_connector_sets_one_element_of_an_array_that_was_given_with_a_unit() {
    let bench = Bench::new();
    let description = ECHO.replace("name=\"list\"", "name=\"list\" unit=\"m\"");
    bench.compile_as("echo.fmu", "echo", &description, &[]);
    let top = connectors(&[("second", "parameter", "unit='cm'")]);
    let wires = [connection("second", "a.list", "endIndices='1'")];
    bench.write("a.ssd", ssd(&(top + &system(&[echo("a", "")], &wires)), ""));

    let run = bench.simulate("a.ssd --start-value 'a.list=1 2 km' --start-value 'second=3 dm'");
    assert_eq!(run.result.texts("a.list_out")[0], "1000 0.3");
}
