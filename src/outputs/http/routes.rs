//! The one list of routes, from which both the router and the OpenAPI document are made.

use std::sync::Arc;

use axum::extract::DefaultBodyLimit;
use axum::handler::Handler;
use axum::http::StatusCode;
use axum::routing::{self, MethodRouter};
use axum::{Json, Router, middleware};

use super::app::App;
use super::openapi::{DOCUMENT_PATH, Document, Operation};
use super::problem::Problem;
use super::{
    about, access, changes, control, download, history, links, meter, meter_list, metrics, report,
    web_files,
};
use crate::billing::Statement;
use crate::model::command::{Changed, ClockState, Found};
use crate::model::reading::ReadingJson;
use crate::model::setting::Setting;

const LARGEST_BODY: usize = 4096;

pub fn router(app: Arc<App>) -> Router {
    let mut api = Api::new();
    add_monitoring(&mut api);
    add_meters(&mut api);
    add_history(&mut api);
    add_links(&mut api);
    add_control(&mut api);

    web_files::add_to(api.into_router())
        .fallback(no_such_route)
        .method_not_allowed_fallback(no_such_method)
        .layer(DefaultBodyLimit::max(LARGEST_BODY))
        .layer(middleware::from_fn_with_state(app.clone(), access::guard))
        .with_state(app)
}

fn add_monitoring(api: &mut Api) {
    api.get("/healthz", "The process works", async || "ok\n")
        .needs_no_token();

    // The server starts last, so to answer at all is to be ready.
    api.get("/readyz", "The gateway serves", async || "ok\n")
        .needs_no_token();

    api.get("/metrics", "Metrics for Prometheus", metrics::scrape)
        .returns_media(&["text/plain"]);

    let summary = "The gateway, its outputs and the point table";
    api.get("/api/v1/gateway", summary, about::gateway)
        .returns_json::<about::GatewayJson>();
}

fn add_meters(api: &mut Api) {
    api.get("/api/v1/meters", "The meters", meter_list::list)
        .query::<meter_list::MeterQuery>()
        .returns_json::<meter_list::MeterList>();

    api.get("/api/v1/meters/{name}", "One meter", meter::one)
        .returns_json::<meter::MeterJson>();
}

fn add_history(api: &mut Api) {
    let path = "/api/v1/meters/{name}/archive/{kind}";
    api.get(path, "Stored records, oldest first", history::records)
        .query::<history::HistoryQuery>()
        .returns_json::<history::Records>()
        .returns_media(download::MEDIA_TYPES);

    let path = "/api/v1/meters/{name}/events";
    api.get(path, "Stored events, oldest first", history::events)
        .query::<history::HistoryQuery>()
        .returns_json::<history::Events>()
        .returns_media(download::MEDIA_TYPES);

    let summary = "Records and events in the order stored or revised";
    api.get("/api/v1/changes", summary, changes::list)
        .query::<changes::ChangesQuery>()
        .returns_json::<changes::Changes>();

    let path = "/api/v1/meters/{name}/report";
    api.get(path, "A monthly statement", report::statement)
        .query::<report::ReportQuery>()
        .returns_json::<Statement>()
        .returns_media(download::MEDIA_TYPES);
}

fn add_links(api: &mut Api) {
    let summary = "The links, their callers and latest frames";
    api.get("/api/v1/links", summary, links::list)
        .query::<links::LinkQuery>()
        .returns_json::<links::LinkList>();
}

fn add_control(api: &mut Api) {
    let path = "/api/v1/meters/{name}/read";
    api.post(path, "Read the meter now", control::read)
        .returns_json::<ReadingJson>()
        .needs_control_token();

    let path = "/api/v1/meters/{name}/settings";
    api.get(path, "Read all settings from the meter", control::settings)
        .returns_json::<Vec<Setting>>()
        .needs_control_token();

    let path = "/api/v1/meters/{name}/settings/{setting}";
    api.get(path, "Read one setting", control::setting)
        .returns_json::<Vec<Setting>>()
        .needs_control_token();
    api.put(path, "Change a setting", control::change)
        .body::<control::NewValue>()
        .returns_json::<Changed>()
        .needs_control_token();

    let path = "/api/v1/meters/{name}/clock";
    api.get(path, "Read the meter's clock", control::clock)
        .returns_json::<ClockState>()
        .needs_control_token();

    let path = "/api/v1/meters/{name}/clock/sync";
    api.post(path, "Correct the meter's clock", control::sync_clock)
        .returns_json::<ClockState>()
        .needs_control_token();

    let path = "/api/v1/links/{name}/scan/{address}";
    api.post(path, "Find out who answers at an address", control::probe)
        .returns_json::<Option<Found>>()
        .needs_control_token();
}

async fn no_such_route() -> Problem {
    Problem::not_found(format!(
        "there is no such route; {DOCUMENT_PATH} lists them"
    ))
}

async fn no_such_method() -> Problem {
    let why = "this route does not take that method";
    Problem::new(StatusCode::METHOD_NOT_ALLOWED, why)
}

/// Adds each route to the router and to the document at once.
struct Api {
    router: Router<Arc<App>>,
    document: Document,
}

impl Api {
    fn new() -> Self {
        Self {
            router: Router::new(),
            document: Document::new(),
        }
    }

    fn get<T: 'static>(
        &mut self,
        path: &str,
        summary: &str,
        handler: impl Handler<T, Arc<App>>,
    ) -> Operation<'_> {
        self.route(path, routing::get(handler));
        self.document.add("get", path, summary)
    }

    fn post<T: 'static>(
        &mut self,
        path: &str,
        summary: &str,
        handler: impl Handler<T, Arc<App>>,
    ) -> Operation<'_> {
        self.route(path, routing::post(handler));
        self.document.add("post", path, summary)
    }

    fn put<T: 'static>(
        &mut self,
        path: &str,
        summary: &str,
        handler: impl Handler<T, Arc<App>>,
    ) -> Operation<'_> {
        self.route(path, routing::put(handler));
        self.document.add("put", path, summary)
    }

    fn route(&mut self, path: &str, handler: MethodRouter<Arc<App>>) {
        let router = std::mem::take(&mut self.router);
        self.router = router.route(path, handler);
    }

    /// It serves the document too.
    fn into_router(self) -> Router<Arc<App>> {
        let document = Json(self.document.finish());
        self.router
            .route(DOCUMENT_PATH, routing::get(async || document))
    }
}
