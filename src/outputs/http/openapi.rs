//! Builds the OpenAPI document.

use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, SchemaGenerator};
use serde_json::{Map, Value, json};

use super::problem::Problem;
use crate::model::Archive;

pub const DOCUMENT_PATH: &str = "/api/v1/openapi.json";

pub struct Document {
    paths: Map<String, Value>,
    schemas: SchemaGenerator,
}

impl Document {
    pub fn new() -> Self {
        let mut settings = SchemaSettings::draft2020_12();
        settings.definitions_path = "/components/schemas".into();
        Self {
            paths: Map::new(),
            schemas: settings.into_generator(),
        }
    }

    /// `method` is in lower case.
    pub fn add(&mut self, method: &str, path: &str, summary: &str) -> Operation<'_> {
        let problem = self.schemas.subschema_for::<Problem>();
        let methods = self.paths.entry(path).or_insert(json!({}));
        methods[method] = json!({
            "summary": summary,
            "parameters": path_parameters(path),
            "responses": {
                "200": {"description": summary},
                "default": {
                    "description": "What is wrong",
                    "content": {"application/json": {"schema": problem}},
                },
            },
        });
        Operation {
            json: &mut methods[method],
            schemas: &mut self.schemas,
        }
    }

    pub fn finish(mut self) -> Value {
        let itself = json!({
            "get": {
                "summary": "This document",
                "responses": {"200": {"description": "OpenAPI 3.1"}},
            },
        });
        self.paths.insert(DOCUMENT_PATH.into(), itself);
        json!({
            "openapi": "3.1.0",
            "info": {"title": "heatgate", "version": env!("CARGO_PKG_VERSION")},
            "security": [{"token": []}, {"password": []}, {}],
            "paths": self.paths,
            "components": {
                "schemas": self.schemas.take_definitions(true),
                "securitySchemes": {
                    "token": bearer_scheme("`http.token`"),
                    "password": {"type": "http", "scheme": "basic"},
                    "control": bearer_scheme("`control.token`"),
                },
            },
        })
    }
}

/// The description of one route, to be filled in. It enforces nothing.
pub struct Operation<'a> {
    json: &'a mut Value,
    schemas: &'a mut SchemaGenerator,
}

impl Operation<'_> {
    /// Each field of `Query` becomes a parameter.
    pub fn query<Query: JsonSchema>(self) -> Self {
        let query = Query::json_schema(self.schemas).to_value();
        if let Some(fields) = query["properties"].as_object()
            && let Some(parameters) = self.json["parameters"].as_array_mut()
        {
            for (name, schema) in fields {
                parameters.push(query_parameter(name, schema));
            }
        }
        self
    }

    pub fn body<Body: JsonSchema>(self) -> Self {
        let schema = self.schemas.subschema_for::<Body>();
        self.json["requestBody"] = json!({
            "required": true,
            "content": {"application/json": {"schema": schema}},
        });
        self
    }

    pub fn returns_json<Body: JsonSchema>(self) -> Self {
        let schema = self.schemas.subschema_for::<Body>();
        self.json["responses"]["200"]["content"]["application/json"] = json!({"schema": schema});
        self
    }

    pub fn returns_media(self, media_types: &[&str]) -> Self {
        for media_type in media_types {
            self.json["responses"]["200"]["content"][media_type] = json!({});
        }
        self
    }

    pub fn needs_no_token(self) {
        self.json["security"] = json!([]);
    }

    pub fn needs_control_token(self) {
        self.json["security"] = json!([{"control": []}]);
    }
}

fn path_parameters(path: &str) -> Vec<Value> {
    path.split('/')
        .filter_map(|segment| segment.strip_prefix('{')?.strip_suffix('}'))
        .map(path_parameter)
        .collect()
}

fn path_parameter(name: &str) -> Value {
    let schema = if name == "kind" {
        json!({"enum": Archive::ALL})
    } else {
        json!({"type": "string"})
    };
    json!({"name": name, "in": "path", "required": true, "schema": schema})
}

fn query_parameter(name: &str, schema: &Value) -> Value {
    let description = schema["description"].as_str().unwrap_or("");
    json!({"name": name, "in": "query", "description": description, "schema": schema})
}

fn bearer_scheme(description: &str) -> Value {
    json!({"type": "http", "scheme": "bearer", "description": description})
}
