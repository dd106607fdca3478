//! Prometheus's text format, written in chunks.

const ITEMS_IN_A_CHUNK: usize = 256;

/// One row of a table of metrics.
pub struct Metric<Subject> {
    /// Without `heatgate_`. Its ending gives the metric's type.
    pub name: &'static str,
    pub help: &'static str,
    /// What it shows of a meter or a link.
    pub subject: Subject,
}

pub fn is_counter(name: &str) -> bool {
    name.ends_with("_total")
}

fn type_of(name: &str) -> &'static str {
    if is_counter(name) {
        "counter"
    } else if name.ends_with("_duration_seconds") {
        "histogram"
    } else {
        "gauge"
    }
}

#[derive(Clone, Copy)]
pub enum Label<'a> {
    /// What [`escaped_label`] has made, so that many samples share that work.
    Escaped(&'a str),
    /// A name, and a value that is no user's text and so needs no escaping.
    Plain(&'static str, &'a str),
}

/// `name="value"`, with the value kept as text whatever it holds.
pub fn escaped_label(name: &str, value: &str) -> String {
    let value = value
        .replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('\n', "\\n");
    format!("{name}=\"{value}\"")
}

/// Some of the samples of one metric.
pub struct Chunk {
    metric_name: &'static str,
    text: String,
}

impl Chunk {
    pub fn sample(&mut self, labels: &[Label], value: f64) {
        self.sample_with_suffix("", labels, value);
    }

    /// For the parts of a histogram.
    pub fn sample_with_suffix(&mut self, suffix: &str, labels: &[Label], value: f64) {
        self.text.extend(["heatgate_", self.metric_name, suffix]);
        if !labels.is_empty() {
            self.write_labels(labels);
        }
        let mut buffer = ryu::Buffer::new();
        let digits = buffer.format(value);
        let number = digits.strip_suffix(".0").unwrap_or(digits);
        self.text.extend([" ", number, "\n"]);
    }

    fn write_labels(&mut self, labels: &[Label]) {
        self.text.push('{');
        for (index, label) in labels.iter().enumerate() {
            if index > 0 {
                self.text.push(',');
            }
            match *label {
                Label::Escaped(text) => self.text.push_str(text),
                Label::Plain(name, value) => self.text.extend([name, "=\"", value, "\""]),
            }
        }
        self.text.push('}');
    }

    fn write_header(&mut self, help: &str) {
        let name = self.metric_name;
        let text = &mut self.text;
        text.extend(["# HELP heatgate_", name, " ", help, "\n"]);
        text.extend(["# TYPE heatgate_", name, " ", type_of(name), "\n"]);
    }
}

/// Writes each metric's samples for all the items. A chunk is made only when it is asked for.
pub fn in_chunks<Item: Send, Subject: Copy + Sync>(
    items: Vec<Item>,
    metrics: &'static [Metric<Subject>],
    write_samples: fn(&Item, Subject, &mut Chunk),
) -> impl Iterator<Item = String> + Send {
    let chunks_of_a_metric = items.len().div_ceil(ITEMS_IN_A_CHUNK);
    let chunk_numbers = 0..metrics.len() * chunks_of_a_metric;
    chunk_numbers.map(move |number| {
        let metric = &metrics[number / chunks_of_a_metric];
        let first_item = (number % chunks_of_a_metric) * ITEMS_IN_A_CHUNK;
        let mut chunk = Chunk {
            metric_name: metric.name,
            text: String::new(),
        };
        if first_item == 0 {
            chunk.write_header(metric.help);
        }
        for item in items[first_item..].iter().take(ITEMS_IN_A_CHUNK) {
            write_samples(item, metric.subject, &mut chunk);
        }
        chunk.text
    })
}
