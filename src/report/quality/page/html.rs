//! The parts of a page. All text goes through [`Html::text`], so no name can become markup.

#[derive(Default)]
pub struct Html(pub String);

impl Html {
    pub fn markup(&mut self, markup: &'static str) -> &mut Self {
        self.0 += markup;
        self
    }

    pub fn text(&mut self, text: &str) -> &mut Self {
        for letter in text.chars() {
            match letter {
                '&' => self.0 += "&amp;",
                '<' => self.0 += "&lt;",
                '>' => self.0 += "&gt;",
                '"' => self.0 += "&quot;",
                '\'' => self.0 += "&#39;",
                _ if letter.is_control() => self.0.push(char::REPLACEMENT_CHARACTER),
                _ => self.0.push(letter),
            }
        }
        self
    }

    pub fn element(&mut self, tag: &'static str, text: &str) -> &mut Self {
        self.markup("<").markup(tag).markup(">").text(text).markup("</").markup(tag).markup(">\n")
    }

    pub fn table(&mut self, titles: &[&str], rows: impl IntoIterator<Item = Vec<String>>) {
        self.markup("<div class=\"table\"><table>\n<tr>");
        titles.iter().for_each(|title| _ = self.element("th", title));
        for row in rows {
            self.markup("</tr><tr>");
            row.iter().for_each(|cell| _ = self.element("td", cell));
        }
        self.markup("</tr></table></div>\n");
    }

    pub fn figures(&mut self, named: impl IntoIterator<Item = (String, String)>) {
        self.markup("<dl>\n");
        for (name, value) in named {
            self.markup("<div>").element("dt", &name).element("dd", &value).markup("</div>");
        }
        self.markup("</dl>\n");
    }
}

/// With commas between the thousands.
pub fn grouped(number: u64) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), number % 1000),
    }
}
