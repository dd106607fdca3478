//! The one list of routes, from which both the router and the OpenAPI document are made.

use std::sync::Arc;

use axum::extract::DefaultBodyLimit;
use axum::handler::Handler;
use axum::http::{Method, StatusCode};
use axum::routing::{MethodFilter, get, on};
use axum::{Json, Router, middleware};
use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, SchemaGenerator};
use serde_json::{Map, Value, json};

use super::{App, Problem, access, control, history, links, meters, metrics, page};
use crate::billing::Statement;
use crate::model::Archive;
use crate::model::command::{Changed, ClockState, Found};
use crate::model::reading::ReadingJson;
use crate::model::setting::Setting;

const LARGEST_BODY: usize = 4096;
const METER: &str = "/api/v1/meters/{name}";
const DOCUMENT: &str = "/api/v1/openapi.json";

struct Api {
    router: Router<Arc<App>>,
    paths: Map<String, Value>,
    schemas: SchemaGenerator,
}

/// Describes the route that was added last.
struct Described<'a>(&'a mut Value, &'a mut SchemaGenerator);

impl Api {
    fn add<T: 'static>(
        &mut self,
        method: Method,
        path: &str,
        summary: &str,
        handler: impl Handler<T, Arc<App>>,
    ) -> Described<'_> {
        let filter = MethodFilter::try_from(method.clone()).unwrap_or(MethodFilter::GET);
        self.router = std::mem::take(&mut self.router).route(path, on(filter, handler));
        let parameters = path.split('/').filter_map(|part| part.strip_prefix('{')?.strip_suffix('}')).map(|name| {
            let kinds: Vec<_> = Archive::ALL.iter().map(|archive| archive.name()).collect();
            json!({"name": name, "in": "path", "required": true, "schema": if name == "kind" { json!({"enum": kinds}) } else { json!({"type": "string"}) }})
        });
        let failure = json!({"description": "What is wrong", "content": {"application/json": {"schema": self.schemas.subschema_for::<Problem>()}}});
        let operation =
            &mut self.paths.entry(path).or_insert(json!({}))[method.as_str().to_lowercase()];
        *operation = json!({"summary": summary, "parameters": parameters.collect::<Vec<_>>(), "responses": {"200": {"description": summary}, "default": failure}});
        Described(operation, &mut self.schemas)
    }
}

impl Described<'_> {
    fn asks<Q: JsonSchema>(self) -> Self {
        let query = Q::json_schema(self.1).to_value();
        for (name, schema) in query["properties"].as_object().into_iter().flatten() {
            let parameter = json!({"name": name, "in": "query", "description": schema["description"].as_str().unwrap_or_default(), "schema": schema});
            self.0["parameters"]
                .as_array_mut()
                .into_iter()
                .for_each(|parameters| parameters.push(parameter.clone()));
        }
        self
    }

    fn takes<B: JsonSchema>(self) -> Self {
        self.0["requestBody"] = json!({"required": true, "content": {"application/json": {"schema": self.1.subschema_for::<B>()}}});
        self
    }

    fn gives<R: JsonSchema>(self) -> Self {
        self.0["responses"]["200"]["content"]["application/json"] =
            json!({"schema": self.1.subschema_for::<R>()});
        self
    }

    fn or_files(self, media_types: &[&str]) -> Self {
        media_types
            .iter()
            .for_each(|media| self.0["responses"]["200"]["content"][media] = json!({}));
        self
    }

    fn secured_by(self, security: Value) {
        self.0["security"] = security;
    }
}

pub fn router(app: Arc<App>) -> Router {
    let settings = SchemaSettings::draft2020_12()
        .with(|settings| settings.definitions_path = "/components/schemas".into());
    let mut api = Api {
        router: Router::new(),
        paths: Map::new(),
        schemas: settings.into_generator(),
    };
    let under = |rest: &str| format!("{METER}/{rest}");
    let files = [history::CSV, history::XLSX];

    api.add(
        Method::GET,
        "/healthz",
        "The process works",
        async || "ok\n",
    )
    .secured_by(json!([]));
    // The server starts last, so to answer at all is to be ready.
    api.add(
        Method::GET,
        "/readyz",
        "The gateway serves",
        async || "ok\n",
    )
    .secured_by(json!([]));
    api.add(
        Method::GET,
        "/metrics",
        "Metrics for Prometheus",
        metrics::scrape,
    )
    .or_files(&["text/plain"]);
    api.add(
        Method::GET,
        "/api/v1/gateway",
        "The gateway, its outputs and the point table",
        meters::about,
    )
    .gives::<meters::About>();
    api.add(Method::GET, "/api/v1/meters", "The meters", meters::list)
        .asks::<meters::Search>()
        .gives::<meters::List>();
    api.add(Method::GET, METER, "One meter", meters::one)
        .gives::<meters::MeterJson>();
    api.add(
        Method::GET,
        &under("archive/{kind}"),
        "Stored records, oldest first",
        history::records,
    )
    .asks::<history::Selection>()
    .gives::<history::Records>()
    .or_files(&files);
    api.add(
        Method::GET,
        &under("events"),
        "Stored events, oldest first",
        history::events,
    )
    .asks::<history::Selection>()
    .gives::<history::Events>()
    .or_files(&files);
    api.add(
        Method::GET,
        &under("report"),
        "A monthly statement",
        history::report,
    )
    .asks::<history::Month>()
    .gives::<Statement>()
    .or_files(&files);
    api.add(
        Method::GET,
        "/api/v1/links",
        "The links, their callers and latest frames",
        links::list,
    )
    .asks::<links::Search>()
    .gives::<links::List>();

    let by_operator = || json!([{"control": []}]);
    api.add(
        Method::POST,
        &under("read"),
        "Read the meter now",
        control::read,
    )
    .gives::<ReadingJson>()
    .secured_by(by_operator());
    api.add(
        Method::GET,
        &under("settings"),
        "Read all settings from the meter",
        control::settings,
    )
    .gives::<Vec<Setting>>()
    .secured_by(by_operator());
    api.add(
        Method::GET,
        &under("settings/{setting}"),
        "Read one setting",
        control::setting,
    )
    .gives::<Vec<Setting>>()
    .secured_by(by_operator());
    api.add(
        Method::PUT,
        &under("settings/{setting}"),
        "Change a setting",
        control::change,
    )
    .takes::<control::NewValue>()
    .gives::<Changed>()
    .secured_by(by_operator());
    api.add(
        Method::GET,
        &under("clock"),
        "Read the meter's clock",
        control::clock,
    )
    .gives::<ClockState>()
    .secured_by(by_operator());
    api.add(
        Method::POST,
        &under("clock/sync"),
        "Correct the meter's clock",
        control::sync_clock,
    )
    .gives::<ClockState>()
    .secured_by(by_operator());
    api.add(
        Method::POST,
        "/api/v1/links/{name}/scan/{address}",
        "Find out who answers at an address",
        control::probe,
    )
    .gives::<Option<Found>>()
    .secured_by(by_operator());

    let bearer =
        |description| json!({"type": "http", "scheme": "bearer", "description": description});
    api.paths.insert(
        DOCUMENT.into(),
        json!({"get": {"summary": "This document", "responses": {"200": {"description": "OpenAPI 3.1"}}}}),
    );
    let document = Json(json!({
        "openapi": "3.1.0",
        "info": {"title": "heatgate", "version": env!("CARGO_PKG_VERSION")},
        "security": [{"token": []}, {"password": []}, {}],
        "paths": api.paths,
        "components": {
            "schemas": api.schemas.take_definitions(true),
            "securitySchemes": {"token": bearer("`http.token`"), "password": {"type": "http", "scheme": "basic"}, "control": bearer("`control.token`")},
        },
    }));
    page::add_to(api.router)
        .route(DOCUMENT, get(async || document))
        .fallback(async || {
            Problem::not_found(format!("there is no such route; {DOCUMENT} lists them"))
        })
        .method_not_allowed_fallback(async || {
            Problem::new(
                StatusCode::METHOD_NOT_ALLOWED,
                "this route does not take that method",
            )
        })
        .layer(DefaultBodyLimit::max(LARGEST_BODY))
        .layer(middleware::from_fn_with_state(app.clone(), access::guard))
        .with_state(app)
}
