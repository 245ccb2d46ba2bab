//! The `.fed` files of HLA 1.3, which are nested lists.

use super::{Attribute, Fom, child_name};

const MAX_DEPTH: usize = 200;

/// A list whose end has not come yet.
struct Open {
    words: Vec<String>,
    line: usize,
}

impl Open {
    fn is(&self, keyword: &str) -> bool {
        self.words
            .first()
            .is_some_and(|word| word.eq_ignore_ascii_case(keyword))
    }
}

/// The full name of the class that these lists are inside, without the root. It is empty elsewhere.
fn class_name(lists: &[Open]) -> String {
    let classes = lists
        .iter()
        .skip_while(|list| !list.is("objects"))
        .filter(|list| list.is("class"));
    let names = classes
        .filter_map(|class| class.words.get(1))
        .skip_while(|name| name.to_lowercase().ends_with("objectroot"));
    names.fold(String::new(), |parent, name| child_name(&parent, name))
}

pub(super) fn read(text: &str) -> Result<Fom, String> {
    let (mut fom, mut lists, mut has_begun) = (Fom::default(), Vec::<Open>::new(), false);
    for (line, content) in (1..).zip(
        text.split_terminator('\n')
            .flat_map(|line| line.trim_end_matches('\r').split('\r')),
    ) {
        let content = content
            .split(";;")
            .next()
            .unwrap_or_default()
            .replace('(', " ( ")
            .replace(')', " ) ");
        for word in content.split_whitespace() {
            match (word, lists.len()) {
                ("(", MAX_DEPTH) => {
                    return Err(format!(
                        "line {line}: lists are nested more than {MAX_DEPTH} deep, which is the limit"
                    ));
                }
                ("(", _) => lists.push(Open {
                    words: Vec::new(),
                    line,
                }),
                (_, 0) => {
                    return Err(format!(
                        "line {line}: expected XML, or `(FED`, but found `{word:.40}`"
                    ));
                }
                (")", depth) => {
                    let (class, list) = (class_name(&lists), lists.remove(depth - 1));
                    has_begun |= list.is("FED");
                    if (list.is("class") || list.is("attribute")) && list.words.len() < 2 {
                        return Err(format!(
                            "line {}: the {} has no name",
                            list.line, list.words[0]
                        ));
                    }
                    if !class.is_empty() && class.split('.').next() != Some("RTIprivate") {
                        let attribute = list.is("attribute").then(|| Attribute {
                            name: list.words[1].clone(),
                            data_type: None,
                            encoding: None,
                            is_stamped: !list.words[2..]
                                .iter()
                                .any(|word| word.eq_ignore_ascii_case("receive")),
                        });
                        fom.classes.entry(class).or_default().extend(attribute);
                    }
                }
                (_, depth) => lists[depth - 1]
                    .words
                    .push(word.trim_matches('"').to_owned()),
            }
        }
    }
    match lists.last() {
        Some(list) => Err(format!("line {}: this `(` is never closed", list.line)),
        None if has_begun => Ok(fom),
        None => Err("line 1: expected XML, or `(FED`".into()),
    }
}
