//! The commands, scenarios, code and links of the manual work as they are written.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{Bench, Run, assert_contains};

/// A fenced block of a page.
struct Block {
    /// The words after the opening fence, such as `toml title=house.toml`.
    words: Vec<String>,
    text: String,
}

impl Block {
    fn has(&self, word: &str) -> bool {
        self.words.iter().any(|own| own == word)
    }

    /// What follows `prefix` in one of its words.
    fn option(&self, prefix: &str) -> Option<&str> {
        let mut words = self.words.iter();
        words.find_map(|word| word.strip_prefix(prefix))
    }

    /// The arguments of each `mecsyco` command in it.
    fn commands(&self) -> Vec<&str> {
        let mut commands = Vec::new();
        for line in self.text.lines().filter(|_| self.has("sh")) {
            let line = line.split(" #").next().unwrap().trim();
            let prefixes = ["mecsyco ", "cargo run --release -- "];
            commands.extend(prefixes.iter().find_map(|prefix| line.strip_prefix(prefix)));
        }
        commands
    }
}

fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn pages() -> Vec<PathBuf> {
    let mut pages = vec![
        project().join("README.md"),
        project().join("CONTRIBUTING.md"),
    ];
    for entry in fs::read_dir(project().join("docs")).unwrap() {
        pages.push(entry.unwrap().path());
    }
    pages.retain(|path| path.is_file());
    pages
}

fn blocks(page: &Path) -> Vec<Block> {
    // A block in a list is indented.
    let text = fs::read_to_string(page)
        .unwrap()
        .replace("\n   ```", "\n```");
    let mut blocks = Vec::new();
    for fenced in text.split("\n```").skip(1).step_by(2) {
        let (first_line, text) = fenced.split_once('\n').unwrap();
        blocks.push(Block {
            words: first_line.split_whitespace().map(String::from).collect(),
            text: format!("{text}\n"),
        });
    }
    blocks
}

/// The system that the page on SSP speaks of.
const SYSTEM: &str = r#"
<SystemStructureDescription xmlns="http://ssp-standard.org/SSP1/SystemStructureDescription" version="1.0" name="car">
  <System name="car">
    <Connectors><Connector name="mass" kind="parameter"/><Connector name="speed" kind="input"/></Connectors>
    <Elements>
      <System name="engine">
        <Connectors><Connector name="ratio" kind="parameter"/></Connectors>
        <Elements><Component name="shaft" source="resources/mass.fmu"/></Elements>
        <Connections><Connection startConnector="ratio" endElement="shaft" endConnector="k"/></Connections>
      </System>
      <Component name="body" source="resources/mass.fmu"/>
    </Elements>
    <Connections>
      <Connection startConnector="mass" endElement="body" endConnector="m"/>
      <Connection startConnector="speed" endElement="body" endConnector="xOther"/>
    </Connections>
  </System>
</SystemStructureDescription>"#;

/// A folder with the example files, and with stand-ins for the reader's own.
fn readers_folder() -> Bench {
    let bench = Bench::with("decay");
    bench.run("examples .").succeeds();
    let mass = mecsyco_fmus::archive("mass").unwrap();
    let package = vec![
        ("SystemStructure.ssd".to_owned(), SYSTEM.into()),
        ("resources/mass.fmu".to_owned(), mass),
    ];
    bench.write("system.ssp", crate::support::pack(&package));
    bench.write("drive.csv", "time,inputs.speed\n0,0\n1,1\n");
    bench
}

/// Whether a command needs another machine, an RTI or ns-3. The tests of those features run such commands.
fn needs_outside_part(arguments: &str) -> bool {
    arguments.starts_with("node ") || arguments.contains("rti://") || arguments.contains("ns3")
}

fn run_command(bench: &Bench, arguments: &str) -> Run {
    println!("mecsyco {arguments}");
    if needs_outside_part(arguments) {
        // An unknown or malformed option is refused before the help is shown.
        return bench.run(&format!("{arguments} --help")).succeeds();
    }
    bench.run(arguments).succeeds()
}

fn check_scenario(bench: &Bench, text: &str) {
    bench.write("excerpt.toml", text);
    let run = bench.run("plan excerpt.toml");
    // A program is started only on request, which comes after the other checks of the models.
    if !run.stderr.contains("--start-programs") {
        run.succeeds();
    }
}

/// Follows a page from top to bottom. Returns the number of commands.
fn follow(page: &Path, bench: &Bench) -> usize {
    println!("{}", page.display());
    let mut commands = 0;
    let mut printed = String::new();
    for block in blocks(page) {
        if let Some(name) = block.option("title=") {
            bench.write(name, &block.text);
        } else if let Some(example) = block.option("from=") {
            assert_contains(&bench.read(example), &[&block.text]);
        } else if block.has("output") {
            for line in block.text.lines() {
                let mut lines = printed.lines();
                assert!(lines.any(|own| own == line), "no `{line}` in\n{printed}");
            }
        } else if block.has("toml")
            && ["[models.", "[nodes."]
                .iter()
                .any(|key| block.text.contains(key))
        {
            check_scenario(bench, &block.text);
        }
        for arguments in block.commands() {
            printed = run_command(bench, arguments).stdout;
            commands += 1;
        }
    }
    commands
}

#[test]
fn the_tutorial_works_in_an_empty_folder() {
    let commands = follow(&project().join("docs/tutorial.md"), &Bench::new());
    assert!(commands >= 8);
}

#[test]
fn the_commands_and_scenarios_of_the_other_pages_work() {
    let mut commands = 0;
    for page in pages() {
        if !page.ends_with("tutorial.md") && !blocks(&page).is_empty() {
            commands += follow(&page, &readers_folder());
        }
    }
    assert!(commands >= 15);
}

#[test]
#[ignore = "needs ns-3"]
fn the_command_with_ns3_works() {
    let blocks = blocks(&project().join("docs/external-models.md"));
    let mut commands = blocks.iter().flat_map(Block::commands);
    let command = commands.find(|command| command.contains("ns3")).unwrap();
    Bench::new()
        .run(&format!("{command} --stop-time 600"))
        .succeeds();
}

#[test]
fn rust_code_is_quoted_from_programs_that_are_tested() {
    let without_spaces = |text: &str| text.split_whitespace().collect::<String>();
    let programs = [
        "examples/library_guide.rs",
        "mecsyco/src/models/builtin/hold.rs",
        "mecsyco/src/models/builtin/mod.rs",
    ];
    let read = |file| without_spaces(&fs::read_to_string(project().join(file)).unwrap());
    let programs = programs.map(read);
    let mut quotations = 0;
    for page in pages() {
        for block in blocks(&page).iter().filter(|block| block.has("rust")) {
            let code = without_spaces(&block.text);
            let is_quoted = programs.iter().any(|program| program.contains(&code));
            assert!(is_quoted, "{}:\n{}", page.display(), block.text);
            quotations += 1;
        }
    }
    assert!(quotations >= 7);
}

/// The fragment that leads to a heading.
fn anchor(heading: &str) -> String {
    let words = heading.trim_start_matches(['#', ' ']).to_lowercase();
    let is_kept = |letter: &char| letter.is_alphanumeric() || " -_".contains(*letter);
    let kept: String = words.chars().filter(is_kept).collect();
    kept.replace(' ', "-")
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    for page in pages() {
        for rest in fs::read_to_string(&page).unwrap().split("](").skip(1) {
            let link = rest.split(')').next().unwrap();
            if link.starts_with("https:") {
                continue;
            }
            let (file, fragment) = link.split_once('#').unwrap_or((link, ""));
            let target = match file {
                "" => page.clone(),
                _ => page.parent().unwrap().join(file),
            };
            assert!(target.exists(), "{}: {link}", page.display());
            if !fragment.is_empty() {
                let text = fs::read_to_string(&target).unwrap();
                let mut headings = text.lines().filter(|line| line.starts_with('#'));
                let is_found = headings.any(|heading| anchor(heading) == fragment);
                assert!(is_found, "{}: {link}", page.display());
            }
        }
    }
}
