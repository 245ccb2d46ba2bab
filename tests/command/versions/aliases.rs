//! Several names for one variable, in each version of FMI.

use super::SLAVE;
use crate::support::{Bench, assert_close};

/// `x` has its start value only under the name `minus_x`, and the input `u` has two internal names.
fn fmi1(implementation: &str) -> Bench {
    let bench = Bench::compiled("old", &[]);
    let aliases = r#"<ScalarVariable name="minus_u" valueReference="3" alias="negatedAlias"><Real/></ScalarVariable>
        <ScalarVariable name="same_u" valueReference="3" alias="alias"><Real/></ScalarVariable></ModelVariables>"#;
    bench
        .edit_description(r#"<Real start="0" fixed="true"/>"#, "<Real/>")
        .edit_description(
            r#"alias="negatedAlias"><Real/>"#,
            r#"alias="negatedAlias"><Real start="0" fixed="true"/>"#,
        )
        .edit_description("</ModelVariables>", aliases)
        .edit_description("<!-- Implementation -->", implementation);
    bench
}

/// The command's options for start values that are separated by commas.
fn start_values(list: &str) -> String {
    list.split(", ")
        .map(|value| format!(" --start-value '{value}'"))
        .collect()
}

#[test]
fn fmi1_start_values_have_the_sign_of_their_name_and_the_last_wins() {
    for bench in [fmi1(""), fmi1(SLAVE)] {
        for (values, x, u) in [
            ("x=0.25, minus_u=0.5", 0.25, -0.5),
            ("x=0.25, minus_x=0.5, minus_u=0.5, u=0.125", -0.5, 0.125),
            ("minus_x=0.5, x=0.25, u=0.125, same_u=-1", 0.25, -1.0),
            (
                "x=0.125, minus_x=0.5, x=0.25, minus_u=1, u=3, minus_u=2",
                0.25,
                -2.0,
            ),
        ] {
            let options = format!(
                "model.fmu --stop-time 0.5 --start-value rate=0 {}",
                start_values(values)
            );
            let result = bench.simulate(&options).result;
            result.assert_follows("x", |time| x + u * time, 1e-9);
            result.assert_follows("minus_x", |time| -x - u * time, 1e-9);
        }
    }
}

#[test]
fn fmi1_tables_and_links_drive_an_input_under_its_negated_name() {
    for bench in [fmi1(""), fmi1(SLAVE)] {
        bench.write("input.csv", "time,minus_u\n0,2\n").write(
            "main.toml",
            "stop_time = 0.5\nrecord.variables = ['m.x', 'm.u', 'm.minus_u']\n\
             models.m = { fmu = 'model.fmu', start_values = { rate = 0, u = 0.5 } }\n\
             models.c = { builtin = 'constant', value = 2.0 }\nlinks = [{ from = 'c.out', to = 'm.minus_u' }]",
        );
        let result = bench
            .simulate("model.fmu --stop-time 0.5 --input-file input.csv")
            .result;
        result.assert_follows("x", |time| -time, 1e-9);
        let result = bench.simulate("main.toml").result;
        result.assert_follows("m.x", |time| -2.0 * time, 1e-9);
        result.assert_follows("m.u", |_| -2.0, 0.0);
        result.assert_follows("m.minus_u", |_| 2.0, 0.0);

        let main = bench.read("main.toml");
        bench.write(
            "same.toml",
            main.replace("'m.minus_u' }", "['m.u', 'm.same_u'] }"),
        );
        bench.run("simulate same.toml").fails(2, &["two sources"]);
        bench.write(
            "negated.toml",
            main.replace("'m.minus_u' }", "['m.u', 'm.minus_u'] }"),
        );
        bench
            .run("simulate negated.toml")
            .fails(2, &["`u` and `minus_u`", "one variable"]);
    }
}

#[test]
fn fmi2_takes_a_start_value_under_any_name() {
    let bench = Bench::compiled("strict", &["-lm"]);
    for (values, x) in [("x=1, tank.x=2", 2.0), ("tank.x=2, x=1", 1.0)] {
        assert_eq!(
            bench
                .simulate(&format!("model.fmu {}", start_values(values)))
                .result
                .last("x"),
            x
        );
    }
}

fn fmi3() -> Bench {
    let bench = Bench::compiled("modern", &[]);
    let dimension = r#"start="0"><Dimension valueReference="1"/>"#;
    bench.edit_description(r#"max="8"/>"#, r#"max="8"><Alias name="size"/></UInt64>"#);
    for (role, alias) in [
        (r#"causality="input""#, "port.u"),
        (r#"initial="exact""#, "position"),
    ] {
        let declaration = format!("{role} {dimension}");
        bench.edit_description(
            &declaration,
            &format!(r#"{declaration}<Alias name="{alias}"/>"#),
        );
    }
    bench
}

#[test]
fn fmi3_start_values_of_arrays_elements_and_aliases_apply_in_order() {
    let bench = fmi3();
    for (values, x) in [
        ("n=4, size=3, x=0 2 3, position[2]=9", "0 9 3"),
        ("size=4, n=3, x[2]=9, position=0 2 3", "0 2 3"),
        ("position[2]=9, x=0.5, x[1]=-1", "-1 0.5"),
    ] {
        let result = bench
            .simulate(&format!("model.fmu --stop-time 0 {}", start_values(values)))
            .result;
        assert_eq!(result.header, ["time", "x", "sample", "overflow"]);
        assert_eq!(result.texts("x"), [x]);
    }
}

#[test]
fn fmi3_aliases_are_linked_driven_and_recorded() {
    let bench = fmi3();
    bench.write("input.csv", "time,port.u\n0,0.5 2\n").write(
        "main.toml",
        "stop_time = 1\nrecord.variables = ['a.position[2]', 'b.position', 'b.x[2]']\n\
         models.a = { fmu = 'model.fmu', input_file = 'input.csv', start_values.rate = 0 }\n\
         models.b = { fmu = 'model.fmu', start_values.rate = 0 }\n\
         links = [{ from = 'a.position[1]', to = 'b.port.u[2]' }]",
    );
    for solver in ["auto", "qss3"] {
        let result = bench
            .simulate(&format!("main.toml --solver {solver}"))
            .result;
        assert_close(
            &[result.last("a.position[2]"), result.last("b.x[2]")],
            &[2.0, 0.25],
            1e-6,
        );
        assert_eq!(result.texts("b.position")[0], "0 0");
    }
}
