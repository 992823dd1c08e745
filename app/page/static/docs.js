// Without `validatorUrl: null`, Swagger UI would send our address to a validator on the internet.
SwaggerUIBundle({ url: "openapi.json", dom_id: "#reference", deepLinking: true, validatorUrl: null });
