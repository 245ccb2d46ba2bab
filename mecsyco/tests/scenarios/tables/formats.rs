//! The formats and layouts of other tools. Each table here has u = 2 t and w = 5 - t from 0 to 2 s.

use crate::support::{Folder, Run};

/// The model has x' = u and y = w.
const FMU: &str = "stop_time = 2\nrecord.output_interval = 0.25\nmodels.m.fmu = 'polynomial.fmu'\n";

/// Each way to name the table `in.txt`.
const USES: [&str; 3] = [
    "input_file = 'in.txt'",
    "models.m.input_file = 'in.txt'",
    "models.t = { builtin = 'table', file = 'in.txt' }
    links = [{ from = ['t.u', 't.w'], to = ['m.u', 'm.w'] }]",
];

#[track_caller]
fn assert_is_read(run: &Run) {
    run.assert_follows("m.x", |t| t * t, 1e-6);
    run.assert_follows("m.y", |t| 5.0 - t, 1e-9);
}

fn assert_all_are_read(tables: &[&str]) {
    let folder = Folder::with(&["polynomial"]);
    for table in tables {
        println!("{table}");
        folder.write("in.txt", table);
        for keys in USES {
            let run = folder.run(&format!("{FMU}{keys}"));
            assert_is_read(&run);
            assert_eq!(run.recording.warnings, [""; 0]);
        }
    }
}

#[test]
fn spaces_separate_columns() {
    assert_all_are_read(&[
        "time u w\n0 0 5\n2 4 3\n",
        "  time     u    w\n   0.0   0.0  5.0  \n\n   2.0   4.0  3.0",
        "time u\tw\n0\t0 5\n2 \t 4\t3\n",
        "\"time\" \"u\" \"w\"\n0 0 5\n2 4 3\n",
        "time [s] u (-) w [m/s]\n0 0 5\n2 4 3\n",
        "time u w\n0,0 0,0 5,0\n2,0 4,0 3,0\n",
        // As NumPy writes it, below comments that mention the time.
        "# values over time\n# time in seconds\n# time u w\n0.000000e+00 0.000000e+00 5.0e+00\n2e0 4e0 3e0\n",
    ]);
}

#[test]
fn the_time_may_be_in_any_column_and_any_unit() {
    assert_all_are_read(&[
        "u,time,w\n0,0,5\n4,2,3\n",
        "w;u;t\n5;0;0\n3;4;2\n",
        "u w TIME\n0 5 0\n4 3 2\n",
        "Exported,time,12:30\nu,w,time\n0,5,0\n4,3,2\n",
        "time [ms],u,w\n0,0,5\n2000,4,3\n",
        "u,Time (us),w\n0,0,5\n4,2e6,3\n",
        "t/min,u,w\n0,0,5\n0.05,6,2\n",
        "time_h,u,w\n0,0,5\n1,7200,-3595\n",
        "Time in days,u,w\n0,0,5\n1,172800,-86395\n",
    ]);
}

#[test]
fn a_row_of_units_may_follow_the_header() {
    assert_all_are_read(&[
        "time,u,w\ns,-,1\n0,0,5\n2,4,3\n",
        "time;u;w\n[ms];[];[m/s]\n\n0;0;5\n2000;4;3\n",
        "u time w\n(V) (min) (A)\n0 0 5\n6 0.05 2\n",
        "time,u,w\n,V,A\n0,0,5\n2,4,3\n",
        "time,u,w\n# ms,V,A\n0,0,5\n2000,4,3\n",
        "time,u,w\n# min, mean, max\n0,0,5\n2,4,3\n",
        "time [ms],u [V],w\nms,V,A\n0,0,5\n2000,4,3\n",
    ]);
}

#[test]
fn an_index_column_and_another_letter_case_do_no_harm() {
    assert_all_are_read(&[
        ",time,u,w\n0,0.0,0.0,5.0\n1,2.0,4.0,3.0\n",
        "\"\",\"time\",\"u\",\"w\"\n\"1\",0,0,5\n\"2\",2,4,3\n",
        ",u,w,time\n,V,A,s\n2024-01-01 00:00:00,0,5,0\n2024-01-01 00:00:02,4,3,2\n",
        "Time,U,W\n0,0,5\n2,4,3\n",
        "time,U [V],w\n0,0,5\n2,4,3\n",
    ]);
}

#[test]
fn combi_time_tables_are_named_by_their_matrices_or_by_a_comment() {
    assert_all_are_read(&[
        "#1\ndouble u(2,2) # a ramp\n0 0\n2 4\n\nfloat w(3, 2)\n0,5;\n1,4;\n2,3;\n",
        "#1\r\ndouble tab1(2,3)\r\n# time u w\r\n0\t0\t5\r\n2\t4\t3\r\n",
        "#1\n# Time in seconds\n#time [min], w, u\ndouble tab1(2,3)\n0 5 0 # at rest\n0.05 2\n6\n",
        "#1\ndouble tab1(2,3) # t u w\n0 0 5 2 4 3\n",
        "#1\nchar Aclass(3,11)\nAtrajectory\n1.0\n\nchar names(3,4)\ntime\nu\nw\n\nfloat data(2,3)\n0 0 5\n2 4 3\n",
        "#1\n# Time series\ndouble u(2,2)\n0 0\n2 4\ndouble w(2,2)\n# time value\n0 5\n2 3\n",
        "#1\ndouble u(2,2)\n# time [ms], a ramp, in volts\n0 0\n2000 4\ndouble w(2,2)\n0 5\n2 3\n",
        "#1\n# Time in minutes from the start\ndouble tab1(2,3)\n# time u w\n0 0 5\n0.05 6 2\n",
        "#1\ndouble tab1(9,9)\ntime,u,w\n0,0,5\n2,4,3\n",
    ]);
}

#[test]
fn the_columns_of_a_matrix_without_names_are_numbered_or_taken_in_order() {
    let folder = Folder::with(&["polynomial"]);
    folder.write("in.txt", "#1\ndouble tab1(2,3)\n0 0 5\n2 4 3\n");
    let run = folder.run(&format!("{FMU}input_file = 'in.txt'"));
    assert_is_read(&run);
    assert!(
        run.recording.warnings[0].contains("`# time m.u m.w`"),
        "{:?}",
        run.recording.warnings
    );

    // The other matrix is not over time, which does not matter as long as it is not used.
    folder.write(
        "in.txt",
        "#1\ndouble map(2,2)\n1 0\n0 1\ndouble tab1(2,3)\n0 5 0\n2 3 4\n",
    );
    assert_is_read(&folder.run(&format!(
        "{FMU}record.variables = 'm.*'
        models.t = {{ builtin = 'table', file = 'in.txt' }}
        links = [{{ from = 't.tab1[{{2..1}}]', to = ['m.u', 'm.w'] }}]"
    )));
}

#[test]
fn a_layout_that_is_wrong_or_ambiguous_is_refused_with_the_cause() {
    let folder = Folder::with(&["polynomial"]);
    let cases: &[(&str, &[&str])] = &[
        (
            "#1\ndouble u(3,2)\n0 0\n1 2\n",
            &[":2:", "3 rows and 2 columns", "4 values"],
        ),
        (
            "#1\ndouble u(1,2)\n# time u\n0 0\n1 2\n",
            &[":2:", "4 values"],
        ),
        (
            "#1\ndouble u(99999999999,99999999999)\n0 0\n",
            &[":2:", "2 values"],
        ),
        ("#1\ndouble u(2,2)\n1 0\n0 2\n", &[":4:", "goes back"]),
        ("#1\ndouble u(2,2)\n0 0\n1 two\n", &[":4:", "`two`"]),
        ("#1\ndouble u(2,1)\n0\n1\n", &["no matrix"]),
        (
            "#1\ndouble tab1(1,2)\n0 0\n",
            &[":2:", "no input `tab1`", "`# time u v`"],
        ),
        ("time u\n0 1\n1 1 000\n", &[":3:", "3 values"]),
        ("time [weeks],u\n0,1\n", &[":1:", "`weeks`"]),
        ("time,u\nweeks,V\n0,1\n", &[":2:", "`weeks`"]),
        ("time [h],u\n1e308,1\n", &[":2:", "too large"]),
        ("time [ms],u\ns,V\n0,1\n", &[":2:", "not in its heading"]),
        ("time,u [kV]\ns,V\n0,1\n", &[":2:", "second unit"]),
        ("time,u,w\ns,V\n0,1,2\n", &[":2:", "2 units"]),
        ("time,u\n,1\n1,2\n", &[":2:", "empty"]),
        ("time,u\n2024-01-01 12:00,1\n", &[":2:", "dates"]),
        ("time,u,time,w\n0,1,0,1\n1,1,2,1\n", &[":1:", "other times"]),
        ("u,T\n0,1\n", &["no header"]),
    ];
    for (text, parts) in cases {
        folder.write("in.txt", text);
        folder.refuses(
            &format!("{FMU}input_file = 'in.txt'"),
            &[&["in.txt"], *parts].concat(),
        );
    }
}
