//! Prometheus's text format.

/// A metric's name less `heatgate_`, and its help. A name that ends in `_total` is a counter.
#[derive(Clone, Copy)]
pub struct Metric(pub &'static str, pub &'static str);

/// `name="value"`, with the value kept as text whatever it holds.
pub fn label(name: &str, value: &str) -> String {
    format!(
        "{name}=\"{}\"",
        value
            .replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('\n', "\\n")
    )
}

impl Metric {
    pub fn header(self, out: &mut String) {
        let Self(name, help) = self;
        let kind = match name {
            _ if name.ends_with("_total") => "counter",
            _ if name.ends_with("_duration_seconds") => "histogram",
            _ => "gauge",
        };
        out.extend([
            "# HELP heatgate_",
            name,
            " ",
            help,
            "\n# TYPE heatgate_",
            name,
            " ",
            kind,
            "\n",
        ]);
    }

    /// `labels` are written one after another, so they bring their own commas.
    pub fn sample(self, out: &mut String, labels: &[&str], value: f64) {
        self.part(out, "", labels, value);
    }

    pub fn part(self, out: &mut String, suffix: &str, labels: &[&str], value: f64) {
        out.extend(["heatgate_", self.0, suffix]);
        if !labels.is_empty() {
            out.push('{');
            out.extend(labels.iter().copied());
            out.push('}');
        }
        let mut digits = ryu::Buffer::new();
        let number = digits.format(value);
        out.extend([" ", number.strip_suffix(".0").unwrap_or(number), "\n"]);
    }
}

/// Writes each metric's samples for all the items, a few hundred items to a chunk.
pub fn in_chunks<T: Send + 'static, M: Copy + Send + 'static>(
    items: Vec<T>,
    metrics: Vec<(Metric, M)>,
    write: fn(&mut String, Metric, M, &T),
) -> impl Iterator<Item = String> + Send {
    const CHUNK: usize = 256;
    let starts = (0..items.len()).step_by(CHUNK);
    metrics
        .into_iter()
        .flat_map(move |metric| starts.clone().map(move |start| (metric, start)))
        .map(move |((metric, how), start)| {
            let mut out = String::new();
            if start == 0 {
                metric.header(&mut out);
            }
            items[start..]
                .iter()
                .take(CHUNK)
                .for_each(|item| write(&mut out, metric, how, item));
            out
        })
}
