-- Run once with psql, by an administrator. The hub gets an ordinary login that owns one database.
\getenv password AMLHUB_DATABASE_PASSWORD
CREATE ROLE hub LOGIN PASSWORD :'password';
CREATE DATABASE hub OWNER hub ENCODING 'UTF8' TEMPLATE template0;
REVOKE ALL ON DATABASE hub FROM PUBLIC;
