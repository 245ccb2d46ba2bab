//! Reads the `.fed` files of HLA 1.3. They are nested lists, such as
//! `(FED (objects (class ObjectRoot (class Tank (attribute level reliable timestamp)))))`.

use super::{Attribute, Fom, child_name};

/// The same limit as for XML.
const MAX_DEPTH: usize = 200;

/// The words of a list, without the lists inside it.
struct List {
    words: Vec<String>,
    /// The line of its `(`.
    line: usize,
}

impl List {
    fn is(&self, keyword: &str) -> bool {
        self.words
            .first()
            .is_some_and(|word| word.eq_ignore_ascii_case(keyword))
    }
}

#[derive(Default)]
struct Parser {
    fom: Fom,
    /// The lists whose `)` has not come yet, outermost first.
    open_lists: Vec<List>,
    has_fed_list: bool,
}

pub(super) fn read(text: &str) -> Result<Fom, String> {
    let mut parser = Parser::default();
    // A line may end in LF, in CR LF or in CR alone.
    let lines = text
        .split_terminator('\n')
        .flat_map(|line| line.trim_end_matches('\r').split('\r'));
    for (number, line) in (1..).zip(lines) {
        let without_comment = line.split(";;").next().unwrap_or_default();
        let spaced = without_comment.replace('(', " ( ").replace(')', " ) ");
        for token in spaced.split_whitespace() {
            parser.take(token, number)?;
        }
    }
    if let Some(list) = parser.open_lists.last() {
        return Err(format!("line {}: this `(` is never closed", list.line));
    }
    if !parser.has_fed_list {
        return Err("line 1: expected XML, or `(FED`".into());
    }
    Ok(parser.fom)
}

impl Parser {
    fn take(&mut self, token: &str, line: usize) -> Result<(), String> {
        if token == "(" {
            return self.open_list(line);
        }
        let Some(mut list) = self.open_lists.pop() else {
            return Err(format!(
                "line {line}: expected XML, or `(FED`, but found `{token:.40}`"
            ));
        };
        if token == ")" {
            return self.close_list(&list);
        }
        list.words.push(token.trim_matches('"').to_owned());
        self.open_lists.push(list);
        Ok(())
    }

    fn open_list(&mut self, line: usize) -> Result<(), String> {
        if self.open_lists.len() == MAX_DEPTH {
            return Err(format!(
                "line {line}: lists are nested more than {MAX_DEPTH} deep, which is the limit"
            ));
        }
        self.open_lists.push(List {
            words: Vec::new(),
            line,
        });
        Ok(())
    }

    /// Adds the class or the attribute that a finished list declares.
    fn close_list(&mut self, list: &List) -> Result<(), String> {
        if list.is("FED") {
            self.has_fed_list = true;
        }
        if (list.is("class") || list.is("attribute")) && list.words.len() < 2 {
            return Err(format!(
                "line {}: the {} has no name",
                list.line, list.words[0]
            ));
        }
        let class = class_name(self.open_lists.iter().chain([list]));
        let is_internal_to_rti = class.split('.').next() == Some("RTIprivate");
        if class.is_empty() || is_internal_to_rti {
            return Ok(());
        }
        let attributes = self.fom.classes.entry(class).or_default();
        if list.is("attribute") {
            let has_receive_order = list.words[2..]
                .iter()
                .any(|word| word.eq_ignore_ascii_case("receive"));
            attributes.push(Attribute {
                name: list.words[1].clone(),
                data_type: None,
                encoding: None,
                is_stamped: !has_receive_order,
            });
        }
        Ok(())
    }
}

/// The full name, without the root, of the innermost object class among some nested lists. It is empty if
/// there is no such class.
fn class_name<'a>(lists: impl Iterator<Item = &'a List>) -> String {
    let mut full_name = String::new();
    // Interactions have classes too, but outside the list `objects`.
    for list in lists.skip_while(|list| !list.is("objects")) {
        if list.is("class")
            && let Some(name) = list.words.get(1)
        {
            let is_root = full_name.is_empty() && name.to_lowercase().ends_with("objectroot");
            if !is_root {
                full_name = child_name(&full_name, name);
            }
        }
    }
    full_name
}
