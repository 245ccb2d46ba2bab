//! Systems that are broken, or need what is not there.

use super::*;
use crate::support::pack;

use super::libcosim::{OSP, with_groups};

/// A system of one component, `p`.
fn one(source: &str) -> String {
    system(&[component("p", source, "")], &[])
}

/// A system of `p` and `q`, with these connections.
fn wired(wires: String) -> String {
    let elements = [
        component("p", "poly.fmu", ""),
        component("q", "poly.fmu", ""),
    ];
    system(&elements, &[wires])
}

#[track_caller]
fn assert_refused(content: &str, part: &str) {
    bench()
        .write("a.ssd", ssd(content, ""))
        .run("plan a.ssd")
        .fails(2, &["a.ssd:", part]);
}

#[test]
fn an_element_that_is_broken_or_unsupported_is_refused_by_name() {
    let mut deep = String::new();
    for _ in 0..40 {
        deep = format!("<Elements><System name='s'>{deep}</System></Elements>");
    }
    for (content, part) in [
        (one("https://example.invalid/p.fmu"), "downloads nothing"),
        (one("file://example.invalid/p.fmu"), "downloads nothing"),
        (one("//example.invalid/p.fmu"), "downloads nothing"),
        (
            one("proxyfmu://example.invalid:9090?file=poly.fmu"),
            "downloads nothing",
        ),
        (one("lost.fmu"), "lost.fmu is no file"),
        (one("./a.ssd"), "refers to itself"),
        (system(&[subsystem("empty", "")], &[]), "has no components"),
        (deep, "nested more than 32 deep"),
        (
            one("poly.fmu").replace("source", "type='text/x-modelica' source"),
            "`text/x-modelica` is not supported",
        ),
        (
            one("poly.fmu").replace("source", "implementation='ScheduledExecution' source"),
            "`ScheduledExecution` is not supported",
        ),
        (
            "<Elements><SignalDictionaryReference name='bus' dictionary='can'/></Elements>".into(),
            "no signal dictionary `can`",
        ),
        (
            one("#lost").replace("source", "type='application/x-ssp-definition' source"),
            "no system with the id `lost`",
        ),
        (
            format!(
                "<Elements><System name='s' id='s'>{}</System></Elements>",
                one("#s")
            ),
            "refers to itself",
        ),
        (
            system(
                &[
                    component("p", "poly.fmu", ""),
                    component("p", "poly.fmu", ""),
                ],
                &[],
            ),
            "two elements called `p`",
        ),
        (
            system(
                &[component("p", "poly.fmu", &inline(&[("a", "value='1,5'")]))],
                &[],
            ),
            "expected a number, found `1,5`",
        ),
        ("<Elements>".into(), "not well-formed"),
    ] {
        assert_refused(&content, part);
    }
}

#[test]
fn a_broken_connection_is_refused_by_name() {
    for (content, part) in [
        (
            wired(connection("p.y", "q.u", "startIndices='1'")),
            "`p.y` has no element [1]: it is no array",
        ),
        (
            wired(connection("p.y", "q.u", "endIndices='-1'")),
            "`endIndices` must be whole numbers",
        ),
        (
            wired(connection("p.y", "q.a", "")),
            "`p.y` can change during the run",
        ),
        (
            wired(connection("p.y", "q.u", &mapping("Integer", &[("1", "2")]))),
            "cannot transform a Real",
        ),
        (
            wired(connection(
                "p.y",
                "q.u",
                &mapping("Integer", &[("1", "2"), ("1", "3")]),
            )),
            "mapped to two values",
        ),
        (
            wired(connection(
                "p.y",
                "q.u",
                "><ssc:LinearTransformation facter='2'/>",
            )),
            "no attribute `facter`",
        ),
        (wired(connection("p.y", "r.u", "")), "no element `r`"),
        (
            wired(connection("p.y", "q.v", "")),
            "`q` has no connector `v`",
        ),
        (wired(connection("p.y", "q.y", "")), "both sources"),
        (
            wired(connection("p.y", "q.u", "") + &connection("p.x", "q.u", "")),
            "two sources",
        ),
    ] {
        assert_refused(&content, part);
    }
}

#[test]
fn a_broken_package_is_refused() {
    let bench = bench();
    bench
        .write("a.ssp", "text")
        .run("simulate a.ssp")
        .fails(2, &["a.ssp", "no zip archive"]);
    bench
        .write("a.ssp", pack(&vec![("x".into(), Vec::new())]))
        .run("simulate a.ssp")
        .fails(
            2,
            &[&format!(
                "a.ssp{}SystemStructure.ssd: no such file",
                std::path::MAIN_SEPARATOR
            )],
        );
    bench
        .write("a.ssp", pack(&vec![("../x".into(), Vec::new())]))
        .run("simulate a.ssp")
        .fails(2, &["outside the unpack folder"]);
    bench
        .write(
            "a.ssp",
            pack(&vec![(
                "SystemStructure.ssd".into(),
                ssd(&one("../a.ssp"), "").into(),
            )]),
        )
        .run("simulate a.ssp")
        .fails(2, &["refers to itself"]);
}

#[test]
fn a_damaged_system_never_panics() {
    let wires = [
        connection("u", "p.u", "><ssc:LinearTransformation factor='2'/>"),
        connection("p.y", "y", ""),
    ];
    let top = connectors(&[("u", "input", "unit='m'"), ("y", "output", "")])
        + &inline(&[("p.a", "value='1'")])
        + &system(&[component("p", "poly.fmu", "")], &wires);
    let bench = with_groups();
    bench.compile_as("echo.fmu", "echo", ECHO, &[]);
    let mut refused = 0;
    for (file, text) in [
        ("a.ssd", ssd(&top, "")),
        ("a.ssd", many_features()),
        ("a.xml", OSP.to_owned()),
    ] {
        let parts: Vec<_> = text.split('\'').collect();
        // The values of the attributes are in the odd places.
        for place in (1..parts.len()).step_by(2) {
            for patch in ["", "y", "p", ".", "-1", "1e999", "{1..3}", "é%", "1 99"] {
                let mut changed = parts.clone();
                changed[place] = patch;
                bench.write(file, changed.join("'"));
                let plan =
                    mecsyco::Scenario::open(bench.path(file)).and_then(mecsyco::Scenario::plan);
                if let Err(error) = plan {
                    assert!(error.is_bad_input(), "{error:?}");
                    assert!(error.to_string().contains(file), "{error:?}");
                    refused += 1;
                }
            }
        }
    }
    assert!(refused > 200);
}

/// A system with arrays, enumerations, a dictionary and a scenario.
fn many_features() -> String {
    let own = typed_connectors(&[
        ("v", "input", "<ssc:Real/><ssc:Dimension size='3'/>"),
        ("m", "unspecified", "<ssc:Enumeration name='E'/>"),
        ("k", "parameter", ""),
    ]);
    let values = typed_inline(&[
        ("v", "<Real value='1 2 3'/>"),
        ("m", "<Enumeration value='x'/>"),
        ("k", "<Real value='1'/>"),
    ]);
    let bus = format!(
        "<SignalDictionaryReference name='b' dictionary='d'>{}</SignalDictionaryReference>",
        connectors(&[("s", "inout", "")])
    );
    let wires = [
        connection("v", "p.matrix", "startIndices='2' endIndices='1 0'"),
        connection("k", "p.list", "endIndices='1'"),
        connection("m", "p.mode_in", &mapping("Enumeration", &[("x", "off")])),
        connection("p.clock", "b.s", ""),
        connection("b.s", "p.u", ""),
    ];
    let dictionary = "<SignalDictionaries><SignalDictionary name='d'><SignalDictionary><DictionaryEntry name='s'/>\
        </SignalDictionary></SignalDictionary></SignalDictionaries>";
    let rest = "<Enumerations><Enumeration name='E'><Item name='x' value='5'/></Enumeration></Enumerations>\
        <DefaultExperiment><Annotations><Annotation><Scenario><action t='0.5'><variable id='p::knob'><real value='1'/>\
        </variable></action></Scenario></Annotation></Annotations></DefaultExperiment>";
    ssd(
        &(own + &values + &system(&[echo("p", ""), bus], &wires) + dictionary),
        rest,
    )
}
