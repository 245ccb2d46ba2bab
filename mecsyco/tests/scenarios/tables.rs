//! Input tables as people save them.

mod columns;
mod formats;

use mecsyco::Value;

use crate::support::Folder;

const SCENARIO: &str = "stop_time = 2\nrecord.output_interval = 0.5\nmodels.m = { fmu = 'types.fmu', input_file = 'in.csv' }";
const CLEAN: &str =
    "time,real_in,boolean_in,integer_in,string_in\n0,1.25,true,3,Grüße\n1.5,-2e-3,false,-4,two\n";

#[test]
fn every_way_to_save_a_table_gives_the_same_result() {
    let folder = Folder::with(&["types"]);
    let european = CLEAN.replace(',', ";").replace('.', ",");
    let texts = [
        CLEAN.to_owned(),
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.trim_end().to_owned(),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', ";"),
        format!("sep=;\n{european}"),
        european.replace(';', "\t"),
        format!(
            "\"{}\"",
            european
                .trim_end()
                .replace(';', "\",\"")
                .replace('\n', "\"\n\"")
        ),
        european,
        format!("Test run, time 12:00\n\n{CLEAN}"),
        CLEAN.replace('\n', "\n\n,,,,\n"),
        CLEAN.replace('\n', ",,\n"),
        CLEAN.replace(',', " , ").replace('\n', " \n\u{a0}"),
        CLEAN
            .replace("time", "TIME")
            .replace("true", "True")
            .replace("false", "FALSE"),
        CLEAN
            .replace("time", "Time [s]")
            .replace("true", "1")
            .replace("false", "0.0")
            .replace(",3,", ",3.0,"),
        CLEAN.replace("time", "# t").replace(",-4", ",\u{2212}4"),
    ];
    let encodings = [
        CLEAN.chars().map(|letter| letter as u8).collect(),
        format!("\u{feff}{CLEAN}")
            .encode_utf16()
            .flat_map(u16::to_be_bytes)
            .collect(),
        CLEAN.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    let before = [1.25.into(), Value::Integer(3), true.into(), "Grüße".into()];
    let after = [
        (-0.002).into(),
        Value::Integer(-4),
        false.into(),
        "two".into(),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain(encodings) {
        folder.write("in.csv", &bytes);
        let run = folder.run(SCENARIO);
        assert_eq!(
            run.recording.rows,
            [&before, &before, &before, &after, &after],
            "{}",
            String::from_utf8_lossy(&bytes)
        );
        let is_guessed = bytes.contains(&0xFC) && !bytes.contains(&0);
        assert_eq!(
            run.recording
                .warnings
                .iter()
                .any(|warning| warning.contains("code page")),
            is_guessed
        );
    }
}

#[test]
fn a_table_that_is_wrong_or_ambiguous_is_refused_with_the_cause() {
    let folder = Folder::with(&["types"]);
    let cases: &[(&str, &[&str])] = &[
        ("0,1\n1,2\n", &["no header"]),
        ("", &["no header"]),
        ("time,real_in\n", &[":1:", "no rows"]),
        ("time [m],real_in\n0,1\n", &[":1:", "seconds"]),
        ("time,real_in,real_in\n0,1,1\n", &["two columns"]),
        ("time,,real_in\n0,1,1\n", &["column 2 has no name"]),
        (
            "time,real_in\n1,1\n\n0.5,1\n",
            &[":4:", "goes back from 1 to 0.5"],
        ),
        (
            "time,real_in\n0,1,5\n",
            &[":2:", "3 values", "decimal commas"],
        ),
        ("time,real_in\n0\n", &[":2:", "header has 2"]),
        ("time,real_in\n0,\n", &[":2:", "empty"]),
        ("time,real_in\n0,inf\n", &[":2:", "finite"]),
        ("time,real_in\nnan,1\n", &[":2:", "`time`"]),
        ("time,real_in\n#N/A,1\n1,2\n", &[":2:", "`#N/A`"]),
        ("time,real_in\n0,1\n#¡DIV/0!,2\n", &[":3:", "`#¡DIV/0!`"]),
        ("time,real_in\n0,1\n####,2\n", &[":3:", "`####`"]),
        (
            "time\treal_in\n0\t1,234\n",
            &[":2:", "`1,234`", "thousands"],
        ),
        (
            "time;real_in\n0,5;1.234\n",
            &[":2:", "`1.234`", "thousands"],
        ),
        ("time;real_in\n0;1.234,5\n", &[":2:", "thousands"]),
        ("time,integer_in\n0,1.5\n", &[":2:", "whole number"]),
        ("PK\u{3}\u{4}\0\0", &["not a text file"]),
    ];
    for (text, parts) in cases {
        folder.write("in.csv", text);
        folder.refuses(SCENARIO, &[&["in.csv"], *parts].concat());
    }
}

#[test]
fn jumps_at_both_ends_units_in_headings_and_columns_that_are_no_inputs() {
    let folder = Folder::with(&["building"]);
    folder.write(
        "in.csv",
        "time,Tout [degC],T1\n0,99,0\n0,0,0\n2,10,0\n2,20,0\n",
    );
    let run = folder.run("stop_time = 2\nrecord = { output_interval = 1, variables = 'm.Tout' }\nmodels.m = { fmu = 'building.fmu', input_file = 'in.csv' }");
    assert_eq!(run.numbers("m.Tout"), [273.15, 278.15, 293.15]);
    assert!(run.recording.warnings[0].contains("`T1` is ignored"));
}
