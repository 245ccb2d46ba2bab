//! Systems from other tools. `poly.fmu` is `y = a + b u + c u^2 + w`, and its `x` integrates `u`.

use crate::support::{Bench, assert_close, assert_contains, pack};

const SPACES: &str = r#"xmlns="http://ssp-standard.org/SSP1/SystemStructureDescription" xmlns:ssc="http://ssp-standard.org/SSP1/SystemStructureCommon""#;

fn ssd(system: &str, rest: &str) -> String {
    format!(
        "<SystemStructureDescription {SPACES} version='2.0' name='test'>\n<System name='top'>\n{system}\n</System>\n{rest}</SystemStructureDescription>"
    )
}

fn bench() -> Bench {
    let bench = Bench::new();
    for (file, model) in [("poly", "polynomial"), ("mass", "mass"), ("types", "types")] {
        bench.write(&format!("{file}.fmu"), mecsyco_fmus::archive(model).unwrap());
    }
    bench
}

/// A parameter set. Each value is a name, and the attributes of its Real.
fn set(values: &[(&str, &str)]) -> String {
    let parameters: String = values
        .iter()
        .map(|(name, value)| format!("<Parameter name='{name}'><Real {value}/></Parameter>"))
        .collect();
    format!("<ParameterSet version='1.0' name='set'><Parameters>{parameters}</Parameters></ParameterSet>")
}

fn inline(values: &[(&str, &str)]) -> String {
    format!(
        "<ParameterBindings><ParameterBinding><ParameterValues>{}</ParameterValues></ParameterBinding></ParameterBindings>",
        set(values)
    )
}

fn component(name: &str, source: &str, content: &str) -> String {
    format!("<Component name='{name}' source='{source}'>{content}</Component>")
}

fn connectors(list: &[(&str, &str, &str)]) -> String {
    let each: String = list
        .iter()
        .map(|(name, kind, unit)| {
            format!("<Connector name='{name}' kind='{kind}'><ssc:Real {unit}/></Connector>")
        })
        .collect();
    format!("<Connectors>{each}</Connectors>")
}

/// Each end is `element.connector`, or a connector of the system. `rest` follows the attributes.
fn connection(start: &str, end: &str, rest: &str) -> String {
    let side = |side, end: &str| match end.split_once('.') {
        Some((element, connector)) => format!("{side}Element='{element}' {side}Connector='{connector}'"),
        None => format!("{side}Connector='{end}'"),
    };
    format!(
        "<Connection {} {} {rest}{}</Connection>",
        side("start", start),
        side("end", end),
        if rest.ends_with('>') { "" } else { ">" }
    )
}

fn system(elements: &[String], connections: &[String]) -> String {
    format!("<Elements>{}</Elements>\n<Connections>{}</Connections>", elements.concat(), connections.concat())
}

/// The last values of some columns, which the system gives also once it is written out as TOML.
#[track_caller]
fn assert_ends_with(bench: &Bench, target: &str, expected: &[(&str, f64)]) {
    let run = bench.simulate(target);
    assert_close(
        &expected.iter().map(|(name, _)| run.result.last(name)).collect::<Vec<_>>(),
        &expected.iter().map(|pair| pair.1).collect::<Vec<_>>(),
        1e-9,
    );
    let _ = std::fs::remove_dir_all(bench.path("written"));
    bench.run(&format!("plan {target} --write-scenario written/a.toml")).succeeds();
    assert_eq!(bench.simulate("written/a.toml").result, run.result);
}

#[test]
fn nested_systems_are_flattened_and_outer_bindings_win() {
    let own = connectors(&[("in", "input", ""), ("out", "output", ""), ("gain", "parameter", "")]);
    let wires = [connection("in", "p.u", ""), connection("out", "p.y", ""), connection("gain", "p.b", "")];
    let inner = own
        + &inline(&[("gain", "value='2'"), ("p.a", "value='20'")])
        + &system(
            &[component("p", "../poly.fmu", &inline(&[("a", "value='10'"), ("c", "value='1'")]))],
            &wires,
        );
    let bench = bench();
    bench.write("sub/inner.ssd", ssd(&inner, ""));
    let elements = [
        format!("<System name='first'>{}</System>", inner.replace("../", "")),
        component("second", "sub/inner.ssd", &inline(&[("gain", "value='3'"), ("p.c", "value='0'")])),
    ];
    let top = connectors(&[("u", "input", ""), ("y", "output", "")])
        + &inline(&[("u", "value='1'"), ("second.p.a", "value='30'"), ("nothing", "value='0'")])
        + &system(
            &elements,
            &[
                connection("u", "first.in", ""),
                connection("first.out", "second.in", ""),
                connection("second.out", "y", ""),
            ],
        );
    bench.write("a.ssd", ssd(&top, "<DefaultExperiment stopTime='2'/>"));
    assert_ends_with(
        &bench,
        "a.ssd",
        &[("time", 2.0), ("first.p.y", 23.0), ("outputs.y", 99.0), ("second.p.x", 46.0)],
    );
    assert_contains(&bench.simulate("a.ssd").stderr, &["a.ssd:3", "`nothing` matches nothing"]);
    assert_close(&[bench.simulate("a.ssd --start-value inputs.u=2").result.last("first.p.y")], &[28.0], 1e-9);
    bench.write("ramp.csv", "time,inputs.u\n0,0\n2,4");
    assert_close(&[bench.simulate("a.ssd --input-file ramp.csv").result.last("first.p.x")], &[4.0], 1e-5);
}

#[test]
fn along_a_connection_the_outermost_value_wins() {
    let (bench, own) = (bench(), connectors(&[("level", "parameter", "")]));
    let inner = own.clone()
        + &inline(&[("level", "value='7'")])
        + &system(
            &[component("p", "poly.fmu", &inline(&[("a", "value='1'")]))],
            &[connection("level", "p.a", "")],
        );
    let rest =
        system(&[format!("<System name='sub'>{inner}</System>")], &[connection("level", "sub.level", "")]);
    for (name, expected) in [("nothing", 7.0), ("level", 9.0), ("sub.level", 9.0), ("sub.p.a", 9.0)] {
        bench.write("a.ssd", ssd(&(own.clone() + &inline(&[(name, "value='9'")]) + &rest), ""));
        assert_ends_with(&bench, "a.ssd", &[("sub.p.y", expected)]);
    }
    let mapping = "</ParameterValues><ParameterMapping><ParameterMapping><MappingEntry source='levle' target='level'/></ParameterMapping></ParameterMapping>";
    bench.write(
        "a.ssd",
        ssd(&(own + &inline(&[("level", "value='9'")]).replace("</ParameterValues>", mapping) + &rest), ""),
    );
    assert_contains(&bench.simulate("a.ssd").stderr, &["a.ssd:3", "no parameter `levle`"]);
}

#[test]
fn a_package_runs_with_its_sets_mappings_and_inner_package() {
    let (bench, fmu) = (bench(), mecsyco_fmus::archive("polynomial").unwrap());
    let files = |system: String, more: Vec<(&str, Vec<u8>)>| {
        let all = [("SystemStructure.ssd", ssd(&system, "").into()), ("resources/my model.fmu", fmu.clone())]
            .into_iter()
            .chain(more);
        pack(&all.map(|(name, content)| (name.to_owned(), content)).collect())
    };
    let inner = files(
        system(&[component("p", "resources/my%20model.fmu", "")], &[]),
        vec![("resources/own.ssv", set(&[("p.a", "value='5'")]).into())],
    );
    let mapping = "<ParameterMapping version='1.0'><MappingEntry source='x.level' target='p.a'><LinearTransformation factor='2' offset='1'/></MappingEntry></ParameterMapping>";
    let bindings = "<ParameterBindings><ParameterBinding source='resources/a.ssv' prefix='x.'><ParameterMapping source='resources/a.ssm'/></ParameterBinding>\
        <ParameterBinding source='resources/b.ssv' prefix='q.'/></ParameterBindings>";
    let own = "<ParameterBindings><ParameterBinding source='resources/own.ssv' sourceBase='component'/></ParameterBindings>";
    let elements = [
        component("p", "resources/my%20model.fmu", ""),
        component("q", "../poly.fmu", ""),
        component("box", "resources/inner.ssp", own),
    ];
    let more = vec![
        ("resources/a.ssv", set(&[("level", "value='3'"), ("p.w", "value='100'")]).into()),
        ("resources/a.ssm", mapping.into()),
        ("resources/b.ssv", set(&[("a", "value='4'")]).into()),
        ("resources/inner.ssp", inner),
    ];
    bench.write("a.ssp", files(bindings.to_owned() + &system(&elements, &[]), more));
    assert_ends_with(&bench, "a.ssp", &[("p.y", 7.0), ("q.y", 4.0), ("box.p.y", 5.0)]);
    assert_eq!(
        bench
            .write("b.toml", "extends = 'a.ssp'\nstart_values.q.a = 9")
            .simulate("b.toml")
            .result
            .last("q.y"),
        9.0
    );
    assert_contains(&bench.run("info a.ssp").succeeds().stdout, &["box.p"]);
}

#[test]
fn units_are_converted_before_a_linear_transformation() {
    let units = "<Units><Unit name='hand'><BaseUnit m='1' factor='0.1'/></Unit></Units>";
    let write = |unit: &str, rest: &str| {
        let elements = [
            component(
                "m",
                "mass.fmu",
                &inline(&[("s", "value='5' unit='hand'"), ("k", "value='0'"), ("kc", "value='0'")]),
            ),
            component("p", "poly.fmu", &connectors(&[("w", "input", &format!("unit='{unit}'"))])),
        ];
        let bench = bench();
        bench.write("a.ssd", ssd(&system(&elements, &[connection("m.x", "p.w", rest)]), units));
        bench
    };
    let linear = "><ssc:LinearTransformation factor='2' offset='1'/>";
    assert_ends_with(&write("mm", linear), "a.ssd", &[("m.x", 0.5), ("p.y", 1001.0)]);
    assert_ends_with(
        &write("kg", &format!("suppressUnitConversion='true'{linear}")),
        "a.ssd",
        &[("p.y", 2.0)],
    );
    write("kg", "").run("plan a.ssd").fails(2, &["a.ssd:4", "m and kg have different dimensions"]);
}

#[test]
fn mappings_replace_booleans_and_integers() {
    let mapping = |kind, from, to| {
        format!(
            "><ssc:{kind}MappingTransformation><ssc:MapEntry source='{from}' target='{to}'/></ssc:{kind}MappingTransformation>"
        )
    };
    let three = "<ParameterBindings><ParameterBinding><ParameterValues><ParameterSet><Parameters><Parameter name='integer_in'><Int32 value='3'/></Parameter></Parameters></ParameterSet></ParameterValues></ParameterBinding></ParameterBindings>";
    let wires = [
        connection("a.integer_out", "b.integer_in", &mapping("Integer", "3", "40")),
        connection("a.boolean_out", "b.boolean_in", &mapping("Boolean", "0", "true")),
    ];
    let bench = bench();
    bench.write(
        "a.ssd",
        ssd(&system(&[component("a", "types.fmu", three), component("b", "types.fmu", "")], &wires), ""),
    );
    assert_ends_with(&bench, "a.ssd", &[("a.integer_out", 3.0), ("b.integer_out", 40.0)]);
    assert_eq!(
        ["a", "b"].map(|model| bench.csv("out.csv").texts(&format!("{model}.boolean_out"))[0].to_owned()),
        ["false", "true"]
    );
}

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
    let oms = annotation("<SimulationInformation><FixedStepMaster stepSize='0.05'/></SimulationInformation>");
    let elements = [
        component("plain", "poly.fmu", &inline(&[("u", "value='2'")])),
        // Real files have undeclared prefixes, and names in the wrong letter case.
        component("slow", "Poly.FMU", &annotation("<osp:StepSizeHint value='0.26'/>")),
        component("exact", "poly.fmu", "").replace("source", "implementation='ModelExchange' source"),
    ];
    for (inside, rest, steps) in
        [("", osp.as_str(), [8, 4]), (oms.as_str(), "<DefaultExperiment stopTime='1'/>", [20, 4])]
    {
        let bench = bench();
        bench.write(
            "a.ssd",
            ssd(&(system(&elements, &[connection("plain.x", "exact.w", "")]) + inside), rest),
        );
        assert_ends_with(&bench, "a.ssd", &[("exact.y", 2.0)]);
        let models = &bench.simulate("a.ssd").statistics["models"];
        assert!(
            models["plain"]["steps"] == steps[0]
                && models["slow"]["steps"] == steps[1]
                && models["exact"]["solver"] != "co-simulation",
            "{models}"
        );
    }
}

const OSP: &str = "<OspSystemStructure><EndTime>1</EndTime><BaseStepSize>0.25</BaseStepSize><Simulators>
<Simulator name='a b' source='poly.fmu'><InitialValues><InitialValue variable='a'><Real value='3'/></InitialValue><InitialValue variable='u'><Real value='0'/></InitialValue></InitialValues></Simulator>
<Simulator name='b' source='proxyfmu://localhost?file=poly.fmu'/><Simulator name='c' source='poly.fmu' stepSize='0.5'/></Simulators>
<Functions><LinearTransformation name='scale' factor='2' offset='1'/><VectorSum name='add' inputCount='2' dimension='2'/></Functions><Connections>
<SignalConnection><Signal function='scale' name='in'/><Variable simulator='a b' name='y'/></SignalConnection>
<SignalConnection><Signal function='scale' name='out'/><Variable simulator='b' name='w'/></SignalConnection>
<SignalGroupConnection><VariableGroup simulator='a b' name='gives'/><SignalGroup function='add' name='in[0]'/></SignalGroupConnection>
<SignalGroupConnection><VariableGroup simulator='b' name='gives'/><SignalGroup function='add' name='in[1]'/></SignalGroupConnection>
<SignalGroupConnection><SignalGroup function='add' name='out'/><VariableGroup simulator='c' name='takes'/></SignalGroupConnection>
</Connections></OspSystemStructure>";

fn with_groups() -> Bench {
    let bench = bench();
    let group = |name, first, second| {
        format!(
            "<Generic name='{name}'><Variable ref='{first}'/><Force name='inner'><Variable ref='{second}'/></Force></Generic>"
        )
    };
    let groups = group("gives", "y", "x") + &group("takes", "w", "u");
    bench.write(
        "polynomial_OspModelDescription.xml",
        format!("<OspModelDescription><VariableGroups>{groups}</VariableGroups></OspModelDescription>"),
    );
    bench
}

#[test]
fn the_format_of_libcosim_runs_with_its_groups_and_functions() {
    let bench = with_groups();
    assert_ends_with(
        bench.write("OspSystemStructure.xml", OSP),
        ".",
        &[("time", 1.0), ("b.y", 7.0), ("c.y", 10.0)],
    );
    bench
        .write("a.xml", OSP.replace("'takes'", "'gives'"))
        .run("plan a.xml")
        .fails(2, &["a.xml:9", "both outputs"]);
    bench
        .write("a.xml", OSP.replace("'takes'", "'tkaes'"))
        .run("plan a.xml")
        .fails(2, &["a.xml:9", "did you mean `takes`"]);
}

#[test]
fn what_is_broken_or_unsupported_is_refused_by_name() {
    let one = |source: &str| system(&[component("p", source, "")], &[]);
    let wired =
        |wire: String| system(&[component("p", "poly.fmu", ""), component("q", "poly.fmu", "")], &[wire]);
    let deep = (0..40)
        .fold(String::new(), |inner, _| format!("<Elements><System name='s'>{inner}</System></Elements>"));
    for (content, part) in [
        (one("https://example.invalid/p.fmu"), "downloads nothing"),
        (one("file://example.invalid/p.fmu"), "downloads nothing"),
        (one("//example.invalid/p.fmu"), "downloads nothing"),
        (one("proxyfmu://example.invalid:9090?file=poly.fmu"), "downloads nothing"),
        (one("lost.fmu"), "lost.fmu is no file"),
        (one("./a.ssd"), "refers to itself"),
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
            "<Elements><SignalDictionaryReference name='bus'/></Elements>".into(),
            "<SignalDictionaryReference> is not supported",
        ),
        (wired(connection("p.y", "q.u", "startIndices='1'")), "`startIndices` is not supported"),
        (wired(connection("p.y", "q.u", "><ssc:LinearTransformation facter='2'/>")), "no attribute `facter`"),
        (wired(connection("p.y", "r.u", "")), "no element `r`"),
        (wired(connection("p.y", "q.v", "")), "`q` has no connector `v`"),
        (wired(connection("p.y", "q.y", "")), "both sources"),
        (wired(connection("p.y", "q.u", "") + &connection("p.x", "q.u", "")), "two sources"),
        (
            system(&[component("p", "poly.fmu", &inline(&[("a", "value='1,5'")]))], &[]),
            "expected a number, found `1,5`",
        ),
        ("<Elements>".into(), "not well-formed"),
    ] {
        bench().write("a.ssd", ssd(&content, "")).run("plan a.ssd").fails(2, &["a.ssd:", part]);
    }
    let bench = bench();
    bench.write("a.ssp", "text").run("simulate a.ssp").fails(2, &["a.ssp", "no zip archive"]);
    bench
        .write("a.ssp", pack(&vec![("x".into(), Vec::new())]))
        .run("simulate a.ssp")
        .fails(2, &["a.ssp/SystemStructure.ssd: no such file"]);
    bench
        .write("a.ssp", pack(&vec![("../x".into(), Vec::new())]))
        .run("simulate a.ssp")
        .fails(2, &["outside the unpack folder"]);
    bench
        .write("a.ssp", pack(&vec![("SystemStructure.ssd".into(), ssd(&one("../a.ssp"), "").into())]))
        .run("simulate a.ssp")
        .fails(2, &["refers to itself"]);
}

#[test]
fn a_damaged_system_never_panics() {
    let wires =
        [connection("u", "p.u", "><ssc:LinearTransformation factor='2'/>"), connection("p.y", "y", "")];
    let top = connectors(&[("u", "input", "unit='m'"), ("y", "output", "")])
        + &inline(&[("p.a", "value='1'")])
        + &system(&[component("p", "poly.fmu", "")], &wires);
    let (bench, mut refused) = (with_groups(), 0);
    for (file, text) in [("a.ssd", ssd(&top, "")), ("a.xml", OSP.to_owned())] {
        let parts: Vec<_> = text.split('\'').collect();
        for (place, patch) in (1..parts.len())
            .step_by(2)
            .flat_map(|place| ["", "y", "p", ".", "-1", "1e999", "{1..3}", "é%"].map(|patch| (place, patch)))
        {
            let mut changed = parts.clone();
            changed[place] = patch;
            let plan = mecsyco::Scenario::open(bench.write(file, changed.join("'")).path(file))
                .and_then(mecsyco::Scenario::plan);
            assert!(
                plan.as_ref()
                    .err()
                    .is_none_or(|error| error.is_bad_input() && error.to_string().contains(file)),
                "{:?}",
                plan.err()
            );
            refused += usize::from(plan.is_err());
        }
    }
    assert!(refused > 200);
}
