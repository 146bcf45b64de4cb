# Sets up a project on a copy of Debian's database, writes the API key to ARGV[1], and serves on the port ARGV[0].
require "webrick" # before Bundler hides it
require "/usr/share/redmine/config/environment"
require "rack/handler/webrick"

Redmine::DefaultData::Loader.load("en") if Redmine::DefaultData::Loader.no_data?
Setting.rest_api_enabled = "1"
Setting.notified_events = []
Project.create!(name: "AML", identifier: "aml", trackers: Tracker.all, enabled_module_names: ["issue_tracking"])
IssueCustomField.create!(name: "Hub case", field_format: "string", is_filter: true, is_for_all: true, trackers: Tracker.all)
admin = User.find_by_login("admin")
admin.update_columns(must_change_passwd: false)
File.write(ARGV[1], admin.api_key)
Rack::Handler::WEBrick.run(Rails.application, Host: "127.0.0.1", Port: ARGV[0].to_i, AccessLog: [])
