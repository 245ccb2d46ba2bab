//! The format of the Open Simulation Platform.

use super::*;

pub(super) const OSP: &str = "<OspSystemStructure><EndTime>1</EndTime><BaseStepSize>0.25</BaseStepSize><Simulators>
<Simulator name='a b' source='poly.fmu'><InitialValues><InitialValue variable='a'><Real value='3'/></InitialValue><InitialValue variable='u'><Real value='0'/></InitialValue></InitialValues></Simulator>
<Simulator name='b' source='proxyfmu://localhost?file=poly.fmu'/><Simulator name='c' source='poly.fmu' stepSize='0.5'/></Simulators>
<Functions><LinearTransformation name='scale' factor='2' offset='1'/><VectorSum name='add' inputCount='2' dimension='2'/></Functions><Connections>
<SignalConnection><Signal function='scale' name='in'/><Variable simulator='a b' name='y'/></SignalConnection>
<SignalConnection><Signal function='scale' name='out'/><Variable simulator='b' name='w'/></SignalConnection>
<SignalGroupConnection><VariableGroup simulator='a b' name='gives'/><SignalGroup function='add' name='in[0]'/></SignalGroupConnection>
<SignalGroupConnection><VariableGroup simulator='b' name='gives'/><SignalGroup function='add' name='in[1]'/></SignalGroupConnection>
<SignalGroupConnection><SignalGroup function='add' name='out'/><VariableGroup simulator='c' name='takes'/></SignalGroupConnection>
</Connections></OspSystemStructure>";

pub(super) fn with_groups() -> Bench {
    let bench = bench();
    let group = |name, first, second| {
        format!(
            "<Generic name='{name}'><Variable ref='{first}'/><Force name='inner'><Variable ref='{second}'/></Force></Generic>"
        )
    };
    let groups = group("gives", "y", "x") + &group("takes", "w", "u");
    bench.write(
        "polynomial_OspModelDescription.xml",
        format!(
            "<OspModelDescription><VariableGroups>{groups}</VariableGroups></OspModelDescription>"
        ),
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
